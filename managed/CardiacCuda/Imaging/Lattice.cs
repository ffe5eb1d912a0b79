namespace CardiacCuda.Imaging;

/// <summary>Grids whose voxels are whole blocks of each other's, and moving images between them.</summary>
internal static class Lattice
{
    /// <summary>The least grid round a box whose voxels are blocks of another grid's, continued beyond it. Its faces lie on whole multiples of those.</summary>
    public static Grid Round(Grid basis, int block, Vector3D low, Vector3D high, int multiple = 1)
    {
        (Vector3D step, Vector3D corner) = (basis.SpacingMm * (block * multiple), basis.Position(-0.5, -0.5, -0.5));
        Vector3D Faces(Vector3D place, Func<double, double> round) =>
            (place - corner).Over(step) is var index ? new(round(index.X), round(index.Y), round(index.Z)) : default;
        (Vector3D first, Vector3D end) = (
            Faces(low, index => Math.Floor(index + 1e-6)),
            Faces(high, index => Math.Ceiling(index - 1e-6))
        );
        int Size(int axis) => (int)Math.Max(end[axis] - first[axis], 1) * multiple;
        return new(
            Size(0),
            Size(1),
            Size(2),
            basis.SpacingMm * block,
            corner + (first + (new Vector3D(Size(0), Size(1), Size(2)) * (0.5 / multiple))).Times(step)
        );
    }

    public static (Vector3D Low, Vector3D High) Faces(this Grid grid) =>
        (grid.Position(-0.5, -0.5, -0.5), grid.Position(grid.SizeX - 0.5, grid.SizeY - 0.5, grid.SizeZ - 0.5));

    /// <summary>The voxels along an axis whose centres lie inside another grid.</summary>
    public static Range Inside(this Grid grid, Grid other, int axis)
    {
        (Vector3D low, Vector3D high) = other.Faces();
        return (int)Math.Clamp(Math.Ceiling(grid.IndexOf(low)[axis]), 0, grid.Size(axis))..(int)
            Math.Clamp(Math.Ceiling(grid.IndexOf(high)[axis]), 0, grid.Size(axis));
    }

    /// <summary>Sets the voxels of a bin that lie inside another volume to that one's values: interpolated where it is coarser, averaged where it is finer. Or adds them.</summary>
    public static void Paste(this Volume to, int bin, Volume from, int fromBin, int threads, bool add = false)
    {
        (int First, float[] Weights)[] Taps(int axis) =>
            [
                .. Enumerable
                    .Range(0, to.Grid.Size(axis))
                    .Select(n =>
                    {
                        double middle = from.Grid.IndexOf(to.Grid.Position(n, n, n))[axis],
                            half = Math.Max(to.Grid.SpacingMm[axis] / from.Grid.SpacingMm[axis], 1) / 2;
                        (int first, int last) = (
                            (int)Math.Clamp(middle - half + 0.5001, 0, from.Grid.Size(axis) - 1),
                            (int)Math.Clamp(middle + half + 0.4999, 0, from.Grid.Size(axis) - 1)
                        );
                        double[] shares =
                        [
                            .. Enumerable
                                .Range(first, last - first + 1)
                                .Select(m =>
                                    Math.Max(Math.Min(m + 0.5, middle + half) - Math.Max(m - 0.5, middle - half), 1e-9)
                                ),
                        ];
                        return (first, Array.ConvertAll(shares, share => (float)(share / shares.Sum())));
                    }),
            ];
        var (xs, ys, zs) = (Taps(0), Taps(1), Taps(2));
        (Range across, Range down, Range up) = (
            to.Grid.Inside(from.Grid, 0),
            to.Grid.Inside(from.Grid, 1),
            to.Grid.Inside(from.Grid, 2)
        );
        Workers.For(up.End.Value - up.Start.Value, threads, (_, n) =>
        {
            int z = up.Start.Value + n,
                width = from.Grid.SizeX;
            float[] plane = new float[width * from.Grid.SizeY],
                line = new float[width];
            for (int tap = 0; tap < zs[z].Weights.Length; tap++)
            {
                Signals.Add(plane, from.Slice(zs[z].First + tap, fromBin), zs[z].Weights[tap]);
            }

            for (int y = down.Start.Value; y < down.End.Value; y++)
            {
                Array.Clear(line);
                for (int tap = 0; tap < ys[y].Weights.Length; tap++)
                {
                    Signals.Add(line, plane.AsSpan((ys[y].First + tap) * width), ys[y].Weights[tap]);
                }

                Span<float> row = to.Slice(z, bin).Slice(y * to.Grid.SizeX, to.Grid.SizeX);
                for (int x = across.Start.Value; x < across.End.Value; x++)
                {
                    (int first, float[] weights) = xs[x];
                    float sum = add ? row[x] : 0;
                    for (int tap = 0; tap < weights.Length; tap++)
                    {
                        sum += weights[tap] * line[first + tap];
                    }

                    row[x] = sum;
                }
            }
        });
    }
}
