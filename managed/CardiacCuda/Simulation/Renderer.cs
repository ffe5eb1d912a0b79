using System.Numerics;
using CardiacCuda.Geometry;
using CardiacCuda.Imaging;

namespace CardiacCuda.Simulation;

/// <summary>Exact projections and true volumes of solids. It shares no code with the reconstruction.</summary>
internal static class Renderer
{
    /// <summary>Line integrals, each the mean of <paramref name="rays"/>² rays through its pixel.</summary>
    public static void Project(
        IEnumerable<Solid> solids,
        ProjectionMatrix view,
        int columns,
        Span<float> frame,
        int rays = 1
    )
    {
        int rows = frame.Length / columns;
        Matrix3 toRay = view.Linear.Inverse;
        (Solid Solid, int Left, int Right, int Top, int Bottom)[] shadows =
        [
            .. solids.Select(solid => Shadow(solid, view, columns, rows)),
        ];
        float[] sums = new float[columns + Vector<float>.Count];
        Vector3D step = toRay.Transposed.A;
        frame.Clear();
        for (int y = 0; y < rows; y++)
        {
            Span<float> line = frame.Slice(y * columns, columns);
            for (int ray = 0; ray < rays * rays; ray++)
            {
                Vector3D first =
                    toRay
                    * new Vector3D((((ray % rays) + 0.5) / rays) - 0.5, y + (((ray / rays) + 0.5) / rays) - 0.5, 1);
                Array.Clear(sums);
                foreach ((Solid solid, int left, int right, int top, int bottom) in shadows)
                {
                    if (y >= top && y <= bottom && left <= right)
                    {
                        solid.AddChords(view.Source, first + (step * left), step, sums.AsSpan(left), right - left + 1);
                    }
                }

                (float a, float b, float c) = (
                    (float)step.Dot(step),
                    (float)(2 * step.Dot(first)),
                    (float)first.Dot(first)
                );
                for (int x = 0; x < columns; x++)
                {
                    line[x] += sums[x] * MathF.Sqrt((((a * x) + b) * x) + c) / (rays * rays);
                }
            }
        }
    }

    /// <summary>Fills a bin with each voxel's mean: exact along x, and from three lines each way across it.</summary>
    public static void Voxelise(
        IReadOnlyList<Solid> solids,
        Volume volume,
        int bin,
        ValueScale scale,
        int threads,
        CancellationToken cancellation = default
    )
    {
        const int Lines = 3;
        Grid grid = volume.Grid;
        Vector3D step = Vector3D.Along(0).Times(grid.SpacingMm);
        Workers.For(
            grid.SizeZ,
            threads,
            (_, z) =>
            {
                Span<float> slice = volume.Slice(z, bin);
                double[] changes = new double[grid.SizeX + 2];
                Solid[] near =
                [
                    .. solids.Where(solid =>
                        solid.Low.Z <= grid.Position(0, 0, z + 0.5).Z && solid.High.Z >= grid.Position(0, 0, z - 0.5).Z
                    ),
                ];
                for (int y = 0; y < grid.SizeY; y++)
                {
                    Array.Clear(changes);
                    void Change(double x, double by)
                    {
                        x = Math.Clamp(x, 0, grid.SizeX);
                        changes[(int)x] += by * (1 - (x % 1));
                        changes[(int)x + 1] += by * (x % 1);
                    }

                    for (int line = 0; line < Lines * Lines; line++)
                    {
                        Vector3D origin = grid.Position(
                            -0.5,
                            y + (((line % Lines) + 0.5) / Lines) - 0.5,
                            z + (((line / Lines) + 0.5) / Lines) - 0.5
                        );
                        foreach (Solid solid in near)
                        {
                            if (
                                origin.Y >= solid.Low.Y
                                && origin.Y <= solid.High.Y
                                && solid.Chord(origin, step) is (double enter, double leave)
                                && enter < leave
                            )
                            {
                                Change(enter, solid.PerMm);
                                Change(leave, -solid.PerMm);
                            }
                        }
                    }

                    double sum = 0;
                    for (int x = 0; x < grid.SizeX; x++)
                    {
                        sum += changes[x];
                        slice[(y * grid.SizeX) + x] = (float)(scale.Air + (scale.Gain * sum / (Lines * Lines)));
                    }
                }
            },
            cancellation
        );
    }

    private static (Solid, int, int, int, int) Shadow(Solid solid, ProjectionMatrix view, int columns, int rows)
    {
        double left = double.MaxValue,
            right = double.MinValue,
            top = double.MaxValue,
            bottom = double.MinValue;
        for (int corner = 0; corner < 8; corner++)
        {
            Vector3D point = solid.Low + (solid.High - solid.Low).Times(new(corner & 1, corner >> 1 & 1, corner >> 2));
            if (view.Depth(point) <= 0)
            {
                return (solid, 0, columns - 1, 0, rows - 1);
            }

            (double x, double y) = view.Project(point);
            (left, right, top, bottom) = (Math.Min(left, x), Math.Max(right, x), Math.Min(top, y), Math.Max(bottom, y));
        }

        return (
            solid,
            (int)Math.Clamp(left, 0, columns),
            (int)Math.Clamp(right + 1, -1, columns - 1),
            (int)Math.Clamp(top, 0, rows),
            (int)Math.Clamp(bottom + 1, -1, rows - 1)
        );
    }
}
