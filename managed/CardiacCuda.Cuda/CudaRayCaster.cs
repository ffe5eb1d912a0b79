using CardiacCuda.Compute;
using CardiacCuda.Native;
using ManagedCuda.BasicTypes;

namespace CardiacCuda.Cuda;

/// <summary>Voxels in a 3-D texture.</summary>
internal sealed unsafe class CudaRayCaster : RayCaster
{
    private readonly Gpu gpu;
    private readonly Resources resources;
    private readonly long workPerLaunch;
    private readonly long texture;
    private readonly CUdeviceptr frame;
    private readonly nint pinned;

    public CudaRayCaster(Gpu gpu, long workPerLaunch, float* voxels, int sizeX, int sizeY, int sizeZ, int pixels)
    {
        (this.gpu, this.workPerLaunch) = (gpu, workPerLaunch);
        resources = new(gpu);
        try
        {
            using Gpu.Scope scope = gpu.Enter();
            (CUarray array, texture) = resources.Texture(sizeX, sizeY, sizeZ, layered: false);
            frame = resources.Memory((long)pixels * sizeof(float));
            pinned = resources.Pinned((long)pixels * sizeof(float));
            Transfers.ToArray(array, 0, default, voxels, sizeX, sizeY, sizeZ, gpu.Compute);
        }
        catch
        {
            Dispose();
            throw;
        }
    }

    public override void Cast(in Rays rays, Span<float> pixels)
    {
        using Gpu.Scope scope = gpu.Enter();
        (int across, int down, _) = Kernels.Tiles(rays.Columns, rays.Rows);
        int step = (int)
            Math.Clamp(
                workPerLaunch
                    / (
                        (long)rays.Columns
                        * Kernels.Tile.Y
                        * Math.Max(rays.Size[0], Math.Max(rays.Size[1], rays.Size[2]))
                    ),
                1,
                down
            );
        for (int row = 0; row < down; row += step)
        {
            gpu.Kernels.Launch(
                "project",
                "project",
                (across, Math.Min(step, down - row), 1),
                Kernels.Tile,
                gpu.Compute,
                new ProjectArguments
                {
                    Texture = texture,
                    Frame = frame.Floats(),
                    Rays = rays,
                    StartRow = row * Kernels.Tile.Y,
                }
            );
        }

        var cast = new Span<float>((float*)pinned, rays.Columns * rays.Rows);
        Transfers.Download(cast, frame, gpu.Compute);
        for (int n = 0; n < cast.Length; n++)
        {
            pixels[n] = rays.Maximum != 0 ? Math.Max(pixels[n], cast[n]) : pixels[n] + cast[n];
        }
    }

    public override void Dispose() => resources.Dispose();
}
