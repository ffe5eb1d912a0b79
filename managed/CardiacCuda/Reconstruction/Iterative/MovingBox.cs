using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reconstruction;

/// <summary>Where a coarse 4-D image moves.</summary>
internal static class MovingBox
{
    private const int StrongRank = 200;
    private const double WeakShare = 0.3;
    private const int MarginVoxels = 3;

    // The motion is pinned at the ends of the axis, and needs more room there to fade.
    private const int FurtherAlongAxis = 3;

    /// <summary>The corners of a box round the voxels that change much, with a margin.</summary>
    /// <remarks>Near the rim of the field of view the still image is poor, and what changes there is its error.</remarks>
    public static (Vector3D Low, Vector3D High) Find(Volume volume, Orbit orbit, double voxelMm)
    {
        Grid grid = volume.Grid;
        var changes = new List<(Vector3D Position, double Change)>();
        for (int z = 0; z < grid.SizeZ; z++)
        {
            for (int n = 0; n < grid.SizeX * grid.SizeY; n++)
            {
                Vector3D position = grid.Position(n % grid.SizeX, n / grid.SizeX, z),
                    offset = position - orbit.FieldCentre;
                (float low, float high) = (float.MaxValue, float.MinValue);
                for (int bin = 0; bin < volume.Bins; bin++)
                {
                    (low, high) = (Math.Min(low, volume.Slice(z, bin)[n]), Math.Max(high, volume.Slice(z, bin)[n]));
                }

                if (
                    offset.Across(orbit.Circle.Axis).Length < 0.85 * orbit.FieldRadiusMm
                    && Math.Abs(offset.Dot(orbit.Circle.Axis)) < 0.42 * (orbit.Fan.Top - orbit.Fan.Bottom)
                )
                {
                    changes.Add((position, high - low));
                }
            }
        }

        double least =
            WeakShare * changes.Select(voxel => voxel.Change).OrderDescending().Take(StrongRank).LastOrDefault();
        double[][] places =
        [
            .. Enumerable
                .Range(0, 3)
                .Select(axis =>
                    changes
                        .Where(voxel => voxel.Change >= least)
                        .Select(voxel => voxel.Position[axis])
                        .DefaultIfEmpty(orbit.FieldCentre[axis])
                        .Order()
                        .ToArray()
                ),
        ];
        Vector3D Corner(Index index, double margin) =>
            new(places[0][index] + margin, places[1][index] + margin, places[2][index] + margin);
        Vector3D further = Vector3D.Along(orbit.Circle.Axis.MainAxis) * (FurtherAlongAxis * voxelMm);
        return (
            Corner(places[0].Length / 100, -MarginVoxels * voxelMm) - further,
            Corner(^(1 + (places[0].Length / 100)), MarginVoxels * voxelMm) + further
        );
    }
}
