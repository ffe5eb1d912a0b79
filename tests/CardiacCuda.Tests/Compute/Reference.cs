namespace CardiacCuda.Tests.Compute;

/// <summary>The operators as native/include/cardiac_types.h defines them, in plain double precision.</summary>
internal static unsafe class Reference
{
    /// <summary>The filtered view as [column, row].</summary>
    public static double[,] Filter(FrameLayout layout, ViewFilter f, float[] response, float[] frame)
    {
        double[,] rectified = Rectify(layout, f, frame);
        int size = layout.FftSize;
        System.Numerics.Complex[] kernel = [.. response.Select(gain => (System.Numerics.Complex)gain)];
        MathNet.Numerics.IntegralTransforms.Fourier.Inverse(
            kernel,
            MathNet.Numerics.IntegralTransforms.FourierOptions.Matlab
        );
        double[,] filtered = new double[layout.Width, layout.Height];
        for (int row = 0; row < layout.Height; row++)
        {
            for (int from = -layout.Extension; from < layout.Width + layout.Extension; from++)
            {
                double value =
                    (
                        Tail(f, f.Left, 1, rectified, from, row)
                        ?? Tail(f, f.Right, -1, rectified, from, row)
                        ?? rectified[from, row]
                    ) * Weight(f, from, row);
                for (int to = 0; to < layout.Width; to++)
                {
                    filtered[to, row] += value * kernel[(to - from + size) % size].Real;
                }
            }
        }

        return filtered;
    }

    public static double Backproject(double[][,] store, View[] views, BinWeights weights, int i, int j, int k)
    {
        double Sample(View view)
        {
            double depth = ((double)view.Depth[0] * i) + ((double)view.Depth[1] * j) + view.Depth[2];
            double column = (((double)view.Column[0] * i) + ((double)view.Column[1] * j) + view.Column[2]) / depth;
            double row =
                (((double)view.Row[0] * i) + ((double)view.Row[1] * j) + view.Row[2] + ((double)view.RowStep * k))
                / depth;
            double[,] image = store[view.Slot];
            return view.Weight
                / (depth * depth)
                * Bilinear(column, row, (x, y) =>
                    (uint)x < image.GetLength(0) && (uint)y < image.GetLength(1) ? image[x, y] : 0
                );
        }

        (double Gate, double Value)[] samples =
        [
            .. views
                .Zip(weights.Gate)
                .Where(pair => pair.Second != 0)
                .Select(pair => ((double)pair.Second, Sample(pair.First))),
        ];
        double sum = samples.Sum(sample => sample.Gate * sample.Value),
            mean = sum / samples.Sum(sample => sample.Gate);
        double[] deviations = [.. samples.Select(sample => sample.Gate * (sample.Value - mean)).Order()];
        return sum - deviations.Take(weights.Dropped).Sum() - deviations.TakeLast(weights.Dropped).Sum();
    }

    public static double Cast(Volume volume, ProjectionMatrix view, int column, int row, bool maximum)
    {
        Grid grid = volume.Grid;
        Vector3D source = grid.IndexOf(view.Source),
            direction = view.Facing(grid.CenterMm).Ray(column, row).Over(grid.SpacingMm);
        int main = direction.MainAxis,
            a = (main + 1) % 3,
            b = (main + 2) % 3;
        double result = 0;
        for (int plane = 0; plane < grid.Size(main); plane++)
        {
            double t = (plane - source[main]) / direction[main];
            Vector3D at = source + (direction * t);
            double value =
                t < 0
                    ? 0
                    : Bilinear(at[a], at[b], (x, y) =>
                        (uint)x < grid.Size(a) && (uint)y < grid.Size(b)
                            ? volume.Pointer(0)[
                                (plane * grid.Stride(main)) + (x * grid.Stride(a)) + (y * grid.Stride(b))
                            ]
                            : 0
                    );
            result = maximum
                ? Math.Max(result, value)
                : result + (value * direction.Times(grid.SpacingMm).Length / Math.Abs(direction[main]));
        }

        return result;
    }

    public static double Bilinear(double x, double y, Func<int, int, double> pixel)
    {
        (int x0, int y0) = ((int)Math.Floor(x), (int)Math.Floor(y));
        return double.Lerp(
            double.Lerp(pixel(x0, y0), pixel(x0 + 1, y0), x - x0),
            double.Lerp(pixel(x0, y0 + 1), pixel(x0 + 1, y0 + 1), x - x0),
            y - y0
        );
    }

    private static double[,] Rectify(FrameLayout layout, ViewFilter f, float[] frame)
    {
        double air = f.Air;
        double Binned(int x, int y)
        {
            double mean = Enumerable
                .Range(0, layout.BinColumns * layout.BinRows)
                .Average(n =>
                    (double)
                        frame[
                            (((y * layout.BinRows) + (n / layout.BinColumns)) * layout.Columns)
                                + (x * layout.BinColumns)
                                + (n % layout.BinColumns)
                        ]
                );
            return air > 0 ? Math.Log(air / mean) : mean;
        }

        int along = layout.Turned != 0 ? layout.Rows / layout.BinRows : layout.Columns / layout.BinColumns;
        double[][] lines =
        [
            .. Enumerable
                .Range(f.FirstLine, f.LineCount)
                .Select(q =>
                    Enumerable.Range(0, along).Select(p => layout.Turned != 0 ? Binned(q, p) : Binned(p, q)).ToArray()
                ),
        ];
        double[] g = [.. new Span<float>(f.ToView, 9).ToArray()],
            h = [.. new Span<float>(f.ToFrame, 9).ToArray()];
        int first = f.FirstLine;
        double[,] view = new double[layout.Width, layout.Height];
        for (int c = 0; c < layout.Width; c++)
        {
            double[] column =
            [
                .. lines.Select(
                    (line, n) =>
                        Hermite(
                            line,
                            ((c * ((g[7] * (first + n)) + g[8])) - (g[1] * (first + n)) - g[2]) / (g[0] - (c * g[6]))
                        )
                ),
            ];
            for (int r = 0; r < layout.Height; r++)
            {
                view[c, r] = Hermite(
                    column,
                    (((h[3] * c) + (h[4] * r) + h[5]) / ((h[6] * c) + (h[7] * r) + h[8])) - first
                );
            }
        }

        return view;
    }

    private static double Hermite(double[] line, double at)
    {
        at = Math.Clamp(at, 0, line.Length - 1);
        (int n, double t) = ((int)at, at % 1);
        double P(int m) => line[Math.Clamp(m, 0, line.Length - 1)];
        double Slope(int m) => P(m + 1) - P(m - 1) - (0.25 * (P(m + 2) - P(m - 2)));
        return ((1 + (2 * t)) * (1 - t) * (1 - t) * P(n))
            + (t * (1 - t) * (1 - t) * Slope(n))
            + (t * t * (3 - (2 * t)) * P(n + 1))
            + (t * t * (t - 1) * Slope(n + 1));
    }

    private static double? Tail(ViewFilter f, RowEdge edge, int inward, double[,] view, int column, int row)
    {
        int last = (int)Math.Clamp(edge.Column + ((double)edge.Slope * row), 3, view.GetLength(0) - 4);
        double knot = Math.Clamp(f.Knot + ((double)f.KnotSlope * row), 0, 14.999);
        double length = Math.Max(double.Lerp(edge.Length[(int)knot], edge.Length[(int)knot + 1], knot % 1), 1);
        double bulge = double.Lerp(edge.Bulge[(int)knot], edge.Bulge[(int)knot + 1], knot % 1);
        double x = (last - column) * inward / length;
        return x <= 0 ? null
            : x >= 1 ? 0
            : Enumerable.Range(0, 4).Average(n => view[last + (n * inward), row])
                * Math.Sqrt((1 - x) * (1 + (bulge * x)));
    }

    private static double Weight(ViewFilter f, int column, int row)
    {
        static double Step(double x) =>
            x <= 0 ? 0
            : x >= 1 ? 1
            : x * x * (3 - (2 * x));
        double u = f.U0 + ((double)f.Du * column),
            v = f.V0 + ((double)f.Dv * row);
        double tangent = (u + (f.Skew * v)) / (f.Inward + (f.InwardSlope * v));
        double overscan = f.SinceStart + f.UntilEnd - Math.PI,
            fan = Math.Atan(tangent);
        double redundancy =
            f.SinceStart + f.UntilEnd > 0
                ? Step(f.SinceStart / Math.Max(overscan + (2 * fan), 1e-9))
                    * Step(f.UntilEnd / Math.Max(overscan - (2 * fan), 1e-9))
                : 0.5
                    + (
                        0.5
                        * Math.Sign(tangent * f.TaperGain)
                        * Step((Math.Abs(tangent) - f.TaperStart) * Math.Abs(f.TaperGain))
                    );
        return redundancy / (f.Du * Math.Sqrt(1 + (u * u) + (v * v) + (2 * f.Skew * u * v)));
    }
}
