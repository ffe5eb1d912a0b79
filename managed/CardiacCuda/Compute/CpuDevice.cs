using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Compute;

/// <summary>The processor, with the widest vectors it has: AVX-512, AVX2 or NEON.</summary>
/// <remarks>The environment variable <c>CARDIAC_SIMD</c> (avx512, avx2, neon or portable) forces narrower ones.</remarks>
public sealed unsafe class CpuDevice : Device
{
    // What views take beside the volume, unless frames are so wide that the thinnest slab needs more.
    private const long ViewBytes = 224L << 20;

    private readonly Target target;

    /// <summary>Creates the device.</summary>
    public CpuDevice(DeviceOptions? options = null)
        : this(options, ChooseTarget()) { }

    internal CpuDevice(DeviceOptions? options, Target target)
        : base(options) => this.target = target;

    /// <inheritdoc/>
    public override string Name =>
        $"cpu ({target switch { Target.Avx512 => "AVX-512", Target.Avx2 => "AVX2", Target.Neon => "NEON", _ => "portable" }}, {Numbers.Count(Threads, "thread")})";

    /// <summary>The instruction sets that run here, widest first.</summary>
    internal static Target[] Targets =>
        [
            .. new[] { Target.Avx512, Target.Avx2, Target.Neon, Target.Portable }.Where(candidate =>
                Core.Supports(candidate) != 0
            ),
        ];

    internal override long? HostBytes => Options.MemoryBytes;

    // For the tiles of the backprojector's threads. Under a small limit fewer of them run.
    private long TileBytes => Math.Clamp((Options.MemoryBytes ?? long.MaxValue) / 32, 960L << 10, 1L << 30);

    internal override MemoryNeeds Needs(FrameLayout layout, long volumeBytes)
    {
        long view = Core.ViewFloats(&layout) * sizeof(float);
        long loader =
            view + ((((long)layout.Columns * layout.Rows) + Core.FilterScratchFloats(&layout)) * sizeof(float));
        FrameLayout thin = layout with { Height = 2 * (int)Limits.RowMultiple };
        long views = Math.Max(ViewBytes, (long)Limits.MaxRankedViews * Core.ViewFloats(&thin) * sizeof(float));
        return new(
            (Options.MemoryBytes ?? long.MaxValue) - volumeBytes - TileBytes,
            0,
            view,
            loader,
            Threads,
            (int)Math.Clamp(views / view, 1, int.MaxValue),
            false
        );
    }

    internal override ViewStore CreateViewStore(FrameLayout layout, float[] response, BatchPlan batches) =>
        new CpuViewStore(target, Threads, TileBytes, layout, response, batches);

    internal override DeviceSlab OpenSlab(Volume volume, Slab slab, ColumnSpan[] spans, float fill) =>
        new CpuSlab(volume, slab, spans, fill, Threads);

    internal override (int Side, long Voxels) RayCastLimit(int pixels) =>
        (int.MaxValue, Math.Min(int.MaxValue, (Options.MemoryBytes ?? long.MaxValue) / sizeof(float)));

    internal override RayCaster CreateRayCaster(float* voxels, int sizeX, int sizeY, int sizeZ, int pixels) =>
        new Caster(this, voxels);

    internal override Workspace OpenWorkspace(int threads, CancellationToken cancellation) =>
        new CpuWorkspace(target, threads, cancellation);

    internal override void LowerGram(float[] vectors, int count, float[] products)
    {
        // The last bands are the longest, so they start first.
        int bands = Numbers.Blocks(count, (int)Limits.GramBand);
        Workers.For(bands, Threads, (_, n) =>
        {
            fixed (
                float* input = vectors,
                    output = products
            )
            {
                Core.Gram(target, input, count, vectors.Length / count, bands - 1 - n, output);
            }
        });
    }

    private static Target ChooseTarget()
    {
        string? wanted = Environment.GetEnvironmentVariable("CARDIAC_SIMD");
        Target[] targets = Targets;
        return string.IsNullOrEmpty(wanted) ? targets[0]
            : Enum.TryParse(wanted, ignoreCase: true, out Target forced) && targets.Contains(forced) ? forced
            : throw new InvalidInputException(
                $"CARDIAC_SIMD is '{wanted}', and this processor runs {string.Join(", ", targets).ToLowerInvariant()}."
            );
    }

    private sealed class Caster(CpuDevice device, float* voxels) : RayCaster
    {
        public override void Cast(in Rays rays, Span<float> frame)
        {
            fixed (Rays* pinnedRays = &rays)
            fixed (float* pinnedFrame = frame[..(rays.Columns * rays.Rows)])
            {
                Rays* job = pinnedRays;
                float* pixels = pinnedFrame;
                Workers.For(rays.Rows, device.Threads, (_, row) =>
                    Core.Project(device.target, job, voxels, row, pixels)
                );
            }
        }

        public override void Dispose() { }
    }
}
