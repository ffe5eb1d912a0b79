using System.Numerics;
using System.Runtime.CompilerServices;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;
using CardiacCuda.Native;

namespace CardiacCuda.Reconstruction;

/// <summary>The voxels that the scan sees from every side. The others cannot be reconstructed and are left as air.</summary>
internal static class FieldOfView
{
    public const int DefaultSize = 256;

    private const int Views = 48;

    /// <summary>A grid round the field of view. Without a spacing, voxels are cubes no smaller than the pixels, at most <paramref name="size"/> a side.</summary>
    public static Grid Cover(Orbit orbit, Vector3D? spacingMm = null, Vector3D? centre = null, int size = DefaultSize)
    {
        Vector3D extent = orbit.FieldExtentMm;
        Vector3D spacing = spacingMm
            ?? (
                new Vector3D(1, 1, 1)
                * Math.Max(extent[extent.MainAxis] / size, Math.Min(orbit.Fan.PixelAlongMm, orbit.Fan.PixelAcrossMm))
            );
        int Size(int axis) => (int)Math.Clamp(Math.Ceiling((extent[axis] / spacing[axis]) - 1e-6), 1, int.MaxValue);
        return new(Size(0), Size(1), Size(2), spacing, centre ?? orbit.FieldCentre);
    }

    /// <summary>For each column of voxels, i fastest, the part that is seen.</summary>
    /// <exception cref="InvalidInputException">No voxel is seen.</exception>
    public static ColumnSpan[] Spans(ScanGeometry geometry, Slab whole, int threads)
    {
        Orbit orbit = geometry.Orbit;
        Vector4[] bounds = [.. orbit.Sample(Views).SelectMany(frame => Bounds(geometry, orbit.Views[frame], whole))];
        var spans = new ColumnSpan[(long)whole.SizeI * whole.SizeJ];
        int sizeI = whole.SizeI;
        Workers.For(whole.SizeJ, threads, (_, j) => Clip(bounds, j, whole.Count, spans.AsSpan(j * sizeI, sizeI)));
        return Array.Exists(spans, span => span.End > span.First)
            ? spans
            : throw InvalidInputException.In(
                geometry.Source,
                $"no voxel of the grid round {whole.Grid.CenterMm} is in the field of view, which is "
                    + $"{2 * orbit.FieldRadiusMm:G4} mm across round {Rounded(orbit.FieldCentre)}"
                    + (
                        orbit.LikelyUnit is null
                            ? "."
                            : $"; the geometry's distances are probably in {orbit.LikelyUnit}, and must be in millimetres."
                    )
            );
    }

    /// <summary>Brings a bin from 1/mm to a scale, and sets the voxels that are not seen to air.</summary>
    public static unsafe void Finish(
        Volume volume,
        int bin,
        Slab whole,
        ColumnSpan[] seen,
        ValueScale scale,
        int threads
    ) => Workers.For(whole.SizeJ, threads, (_, j) =>
        {
            (Block block, float air, float gain) = (whole.Block, (float)scale.Air, (float)scale.Gain);
            for (int k = 0; k < block.SizeK; k++)
            {
                float* voxel = volume.Pointer(bin) + (j * block.StrideJ) + (k * block.StrideK);
                foreach (ColumnSpan span in seen.AsSpan(j * block.SizeI, block.SizeI))
                {
                    *voxel = k >= span.First && k < span.End ? air + (gain * *voxel) : air;
                    voxel += block.StrideI;
                }
            }
        });

    private static Vector3D Rounded(Vector3D point) =>
        new(Math.Round(point.X, 2) + 0, Math.Round(point.Y, 2) + 0, Math.Round(point.Z, 2) + 0);

    // Each edge of the detector bounds k from below (W > 0) or above by X i + Y j + Z.
    private static IEnumerable<Vector4> Bounds(ScanGeometry geometry, ProjectionMatrix view, Slab whole)
    {
        Orbit orbit = geometry.Orbit;
        Matrix3 m = view.Linear;
        Vector3D[] normals =
        [
            m.A + (m.C * 0.5),
            (m.C * (geometry.Columns - 0.5)) - m.A,
            m.B + (m.C * 0.5),
            (m.C * (geometry.Rows - 0.5)) - m.B,
        ];
        int side = orbit.Fan.Turned ? 2 : 0;
        Vector3D toAxis = orbit.FieldCentre - view.Source;
        int narrowSide = normals[side].Unit.Dot(toAxis) < normals[side + 1].Unit.Dot(toAxis) ? side : side + 1;
        foreach (
            Vector3D normal in normals
                .Where((_, edge) => !orbit.IsHalfFan || edge != narrowSide)
                .Select(normal => normal.Unit)
        )
        {
            double rise = normal.Dot(whole.Step(whole.Axis));
            rise = Math.CopySign(Math.Max(Math.Abs(rise), 1e-9 * whole.Grid.SpacingMm.Length), rise);
            yield return new(
                (float)(-normal.Dot(whole.Step(whole.AxisI)) / rise),
                (float)(-normal.Dot(whole.Step(whole.AxisJ)) / rise),
                (float)(-normal.Dot(whole.Position(0, 0, 0) - view.Source) / rise),
                Math.Sign(rise)
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Clip(Vector4[] bounds, int j, int depth, Span<ColumnSpan> spans)
    {
        for (int start = 0; start < spans.Length; start += Vector<float>.Count)
        {
            Vector<float> i = Vector<float>.Indices + new Vector<float>(start);
            Vector<float> first = Vector<float>.Zero,
                last = new(depth - 1);
            foreach (Vector4 bound in bounds)
            {
                Vector<float> k = (i * bound.X) + new Vector<float>((bound.Y * j) + bound.Z);
                (first, last) = bound.W > 0 ? (Vector.MaxNative(first, k), last) : (first, Vector.MinNative(last, k));
            }

            for (int lane = 0; lane < Math.Min(Vector<float>.Count, spans.Length - start); lane++)
            {
                spans[start + lane] =
                    first[lane] <= last[lane]
                        ? new() { First = (int)MathF.Ceiling(first[lane]), End = (int)last[lane] + 1 }
                        : default;
            }
        }
    }
}
