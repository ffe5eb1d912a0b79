using CardiacCuda.Native;
using ManagedCuda.BasicTypes;
using static ManagedCuda.DriverAPINativeMethods;

namespace CardiacCuda.Cuda;

/// <summary>Turns the jobs of cardiac_jobs.h into launches.</summary>
/// <remarks>The GPU's context must be current.</remarks>
internal sealed class JobLaunches(Gpu gpu, CUstream stream, long workPerLaunch)
{
    private const int MostLayers = 65535;

    public void Queue<T>(Operator kind, in T job)
        where T : unmanaged
    {
        switch (job)
        {
            case WarpJob warp:
                Launch("warp", "warp_image", Kernels.Tiles(warp.Width, warp.Height), warp);
                break;
            case MorphJob morph:
                int rows =
                    (int)
                        Math.Clamp(
                            workPerLaunch
                                / (morph.Width * Math.Max(4.0 * morph.Radius * morph.Radius, 1) * Kernels.Tile.Y),
                            1,
                            morph.Height
                        ) * Kernels.Tile.Y;
                for (int row = 0; row < morph.Height; row += rows)
                {
                    Launch(
                        "morph",
                        "morph",
                        Kernels.Tiles(morph.Width, Math.Min(rows, morph.Height - row)),
                        new MorphArguments { Job = morph, StartRow = row }
                    );
                }

                break;
            case CompareJob compare when kind == Operator.Compare:
                Launch(
                    "compare",
                    "compare",
                    Kernels.Tiles(compare.Width, Numbers.Blocks(compare.Height, (int)LaunchShape.CompareDepth)),
                    compare,
                    Math.Max(compare.Bins * compare.Bins, (int)JobLimits.Moments) * sizeof(float)
                );
                break;
            case CompareJob compare:
                Launch("compare", "compare_gradient_down", Kernels.Tiles(compare.Width, compare.Spline.Rows), compare);
                Launch(
                    "compare",
                    "compare_gradient_across",
                    Kernels.Tiles(compare.Spline.Columns, 2 * compare.Spline.Rows),
                    compare
                );
                break;
            case FootprintJob shadows when kind == Operator.ProjectFootprints:
                Project(shadows);
                break;
            case FootprintJob shadows:
                ByRows(shadows.Field, 8L * shadows.ViewCount, (start, grid) =>
                    Launch(
                        "footprints",
                        "backproject_footprints",
                        grid,
                        new FootprintArguments { Job = shadows, Start = start }
                    )
                );
                break;
            case VariationJob variation:
                ByRows(variation.Field, 16, (start, grid) =>
                    Launch(
                        "variation",
                        kind == Operator.AscendVariation ? "ascend_variation" : "add_divergence",
                        grid,
                        new VariationArguments { Job = variation, Start = start }
                    )
                );
                break;
            case DeformJob deformation:
                Deform(kind, deformation);
                break;
            case DescentJob descent:
                Launch(
                    "variation",
                    "descend",
                    ((int)(((descent.Count - 1) / (long)JobLimits.DescentPart) + 1), 1, 1),
                    descent,
                    Kernels.Tile.X * Kernels.Tile.Y / 16 * sizeof(float)
                );
                break;
            case MatchJob match when kind == Operator.MatchPoints:
                Match(match);
                break;
            case MatchJob match:
                int blocks = Numbers.Blocks(2 * match.PointPitch, Kernels.Tile.X * Kernels.Tile.Y);
                Launch("match", "total_samples", (blocks, 1, 1), match);
                break;
            default:
                throw new ArgumentOutOfRangeException(nameof(kind));
        }
    }

    // As many views at a time as fit the bound.
    private unsafe void Match(MatchJob job)
    {
        long viewFloats = (long)JobLimits.MatchImages * job.Height * job.Pitch;
        var images = new CUdeviceptr { Pointer = (ulong)job.Images };
        Driver.Check(MemsetAsync.cuMemsetD32Async(images, 0, viewFloats * job.ViewCount, stream));
        int step = (int)Math.Clamp(workPerLaunch / (viewFloats * (int)JobLimits.MatchTaps), 1, MostLayers);
        for (int first = 0; first < job.ViewCount; first += step)
        {
            MatchJob some = job;
            some.ViewCount = Math.Min(step, job.ViewCount - first);
            some.Views += first;
            some.Displacements += 3L * first * job.ClusterCount;
            some.Images += first * viewFloats;
            some.Samples += 2L * first * job.PointPitch;
            some.Sums += (long)JobLimits.MatchSums * first * job.ClusterCount;
            (int, int, int) byCluster = Kernels.Tiles(job.ClusterCount, some.ViewCount);
            (int, int, int) byPixel = Kernels.Tiles(job.Width, job.Height, some.ViewCount);
            Launch("match", "spread_points", byCluster, some);
            Launch("match", "filter_points_down", byPixel, some);
            Launch("match", "filter_points_across", byPixel, some);
            Launch("match", "sample_points", byCluster, some);
        }
    }

    // Whole views where they fit the bound, and otherwise some columns of one.
    private void Project(FootprintJob job)
    {
        int blocks = Numbers.Blocks(job.Width, Kernels.Tile.Y);
        long fit = Math.Max(
            workPerLaunch / (16L * Kernels.Tile.Y * job.Height * Math.Max(job.Field.SizeI, job.Field.SizeJ)),
            1
        );
        (int columns, int views) = (
            (int)Math.Min(fit, blocks) * Kernels.Tile.Y,
            (int)Math.Clamp(fit / blocks, 1, MostLayers)
        );
        for (int view = 0; view < job.ViewCount; view += views)
        {
            for (int column = 0; column < job.Width; column += columns)
            {
                Launch(
                    "footprints",
                    "project_footprints",
                    Kernels.Tiles(
                        job.Height,
                        Math.Min(columns, job.Width - column),
                        Math.Min(views, job.ViewCount - view)
                    ),
                    new FootprintArguments
                    {
                        Job = job,
                        FirstView = view,
                        Start = column,
                    }
                );
            }
        }
    }

    private void Deform(Operator kind, DeformJob job)
    {
        const long WorkPerVoxel = 200;
        void ForEachVoxel(string kernel) =>
            ByRows(job.Field, WorkPerVoxel, (start, grid) =>
                Launch("deform", kernel, grid, new DeformArguments { Job = job, Start = start })
            );

        if (kind == Operator.Deform)
        {
            ForEachVoxel("deform");
        }
        else if (kind == Operator.DeformTransposed)
        {
            ForEachVoxel("deform_clear_sums");
            ForEachVoxel("deform_spread");
            ForEachVoxel("deform_round_sums");
        }
        else
        {
            ForEachVoxel("deform_voxel_forces");
            Field knots = job.Field with { SizeI = 3 * KnotsAlong(job, 0), Pitch = KnotsAlong(job, 2) };
            ByRows(knots, 8 * WorkPerVoxel, (start, grid) =>
                Launch("deform", "deform_knot_forces", grid, new DeformArguments { Job = job, Start = start })
            );
        }
    }

    private static unsafe int KnotsAlong(DeformJob job, int axis) => job.Knots[axis];

    private void ByRows(Field field, long workPerVoxel, Action<int, (int X, int Y, int Z)> launch)
    {
        int rows = field.SizeJ * field.Bins,
            step =
                (int)Math.Clamp(workPerLaunch / (Math.Max(workPerVoxel, 1) * field.SizeI * field.Pitch), 1, MostLayers);
        for (int row = 0; row < rows; row += step)
        {
            launch(row, Kernels.Tiles(field.Pitch, field.SizeI, Math.Min(step, rows - row)));
        }
    }

    private void Launch<T>(
        string module,
        string kernel,
        (int X, int Y, int Z) grid,
        in T arguments,
        int sharedBytes = 0
    )
        where T : unmanaged => gpu.Kernels.Launch(module, kernel, grid, Kernels.Tile, stream, arguments, sharedBytes);
}
