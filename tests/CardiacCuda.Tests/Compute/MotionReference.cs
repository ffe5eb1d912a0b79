namespace CardiacCuda.Tests.Compute;

/// <summary>The arrays of a <see cref="MatchJob"/>, on the host.</summary>
internal sealed record MatchScene(
    float[] Positions,
    float[] Amounts,
    int[] Starts,
    float[] Displacements,
    PointView[] Views,
    float[] Frames
);

/// <summary>The operators of the 3-D motion model, straight from their definitions and in double precision.</summary>
internal static unsafe class MotionReference
{
    // How often each of the nine sums is differentiated along x and y. The first three are of the target.
    private static readonly (int X, int Y)[] Orders =
    [
        (0, 0),
        (1, 0),
        (0, 1),
        (0, 0),
        (1, 0),
        (0, 1),
        (2, 0),
        (1, 1),
        (0, 2),
    ];

    public static double Backproject(double[][,] store, View[] views, VoxelDisplacements motion, int[] voxel)
    {
        double sum = 0;
        for (int number = 0; number < views.Length; number++)
        {
            View view = views[number];
            double i = voxel[0] + Displacement(motion, (3 * number) + 0, voxel);
            double j = voxel[1] + Displacement(motion, (3 * number) + 1, voxel);
            double k = voxel[2] + Displacement(motion, (3 * number) + 2, voxel);
            double depth = (view.Depth[0] * i) + (view.Depth[1] * j) + view.Depth[2];
            double column = ((view.Column[0] * i) + (view.Column[1] * j) + view.Column[2]) / depth;
            double row = ((view.Row[0] * i) + (view.Row[1] * j) + view.Row[2] + (view.RowStep * k)) / depth;
            double[,] image = store[view.Slot];
            sum += view.Weight / (depth * depth) * Reference.Bilinear(column, row, (x, y) => At(image, x, y));
        }

        return sum;
    }

    public static (double[] Totals, double[] Sums) Match(MatchJob job, MatchScene scene)
    {
        double[] totals = new double[2 * job.PointPitch];
        double[] sums = new double[job.ViewCount * job.ClusterCount * Orders.Length];
        foreach ((int number, PointView view) in scene.Views.Index())
        {
            Spot[] spots = [.. Spots(job, scene, number)];
            double[,] masses = Image(job, (x, y) =>
                spots.Sum(spot => spot.Mass * Spline(spot.X - x, 0) * Spline(spot.Y - y, 0))
            );
            double[,] model = Image(job, (x, y) => Filtered(masses, job.Narrow, x, y));
            double[,] target = Image(job, (x, y) =>
                scene.Frames[(((view.Slot * job.Height) + y) * job.Pitch) + x] + Filtered(masses, job.Wide, x, y)
            );
            foreach (Spot spot in spots)
            {
                totals[spot.Point] += view.Weight * Sample(target, spot, (0, 0));
                totals[job.PointPitch + spot.Point] += view.Weight * Sample(model, spot, (0, 0));
                int first = ((number * job.ClusterCount) + spot.Cluster) * Orders.Length;
                for (int kind = 0; kind < Orders.Length; kind++)
                {
                    sums[first + kind] += spot.Mass * Sample(kind < 3 ? target : model, spot, Orders[kind]);
                }
            }
        }

        return (totals, sums);
    }

    private static double At(double[,] image, int x, int y) =>
        (uint)x < image.GetLength(0) && (uint)y < image.GetLength(1) ? image[x, y] : 0;

    private static double Displacement(VoxelDisplacements motion, int plane, int[] voxel)
    {
        double sum = 0;
        for (int corner = 0; corner < 8; corner++)
        {
            double weight = 1;
            int node = plane;
            foreach (int axis in (ReadOnlySpan<int>)[1, 0, 2])
            {
                int last = motion.Size[axis] - 1;
                double position = Math.Clamp(motion.Origin[axis] + (motion.Step[axis] * voxel[axis]), 0, last);
                int near = Math.Min((int)position, last - 1) + ((corner >> axis) & 1);
                weight *= 1 - Math.Abs(position - near);
                node = (node * motion.Size[axis]) + near;
            }

            sum += weight * motion.Values[node];
        }

        return sum;
    }

    private static List<Spot> Spots(MatchJob job, MatchScene scene, int number)
    {
        PointView view = scene.Views[number];
        var spots = new List<Spot>();
        for (int point = 0; point < scene.Starts[^1]; point++)
        {
            int cluster = Array.FindLastIndex(scene.Starts, start => start <= point);
            double[] image = [view.Matrix[3], view.Matrix[7], view.Matrix[11]];
            for (int n = 0; n < 9; n++)
            {
                (int row, int axis) = Math.DivRem(n, 3);
                double moved = scene.Displacements[(3 * ((number * job.ClusterCount) + cluster)) + axis];
                image[row] +=
                    view.Matrix[(4 * row) + axis] * (scene.Positions[(axis * job.PointPitch) + point] + moved);
            }

            double x = image[0] / image[2];
            double y = image[1] / image[2];
            if (x >= 1.5 && x < job.Width - 2.5 && y >= 1.5 && y < job.Height - 2.5)
            {
                spots.Add(new(point, cluster, x, y, view.Gain * scene.Amounts[point] / (image[2] * image[2])));
            }
        }

        return spots;
    }

    private static double[,] Image(MatchJob job, Func<int, int, double> pixel)
    {
        double[,] image = new double[job.Width, job.Height];
        for (int n = 0; n < image.Length; n++)
        {
            image[n % job.Width, n / job.Width] = pixel(n % job.Width, n / job.Width);
        }

        return image;
    }

    private static double Filtered(double[,] image, SymmetricFilter filter, int x, int y)
    {
        double sum = 0;
        for (int down = -filter.Reach; down <= filter.Reach; down++)
        {
            for (int across = -filter.Reach; across <= filter.Reach; across++)
            {
                sum += filter.Taps[Math.Abs(down)] * filter.Taps[Math.Abs(across)] * At(image, x + across, y + down);
            }
        }

        return sum;
    }

    private static double Sample(double[,] image, Spot spot, (int X, int Y) order)
    {
        double sum = 0;
        for (int n = 0; n < 16; n++)
        {
            int x = (int)spot.X - 1 + (n % 4);
            int y = (int)spot.Y - 1 + (n / 4);
            sum += At(image, x, y) * Spline(spot.X - x, order.X) * Spline(spot.Y - y, order.Y);
        }

        return sum;
    }

    // The centred quadratic B-spline, or its first or second derivative.
    private static double Spline(double t, int order)
    {
        double rest = 1.5 - Math.Abs(t);
        double[] values = Math.Abs(t) switch
        {
            < 0.5 => [0.75 - (t * t), -2 * t, -2],
            < 1.5 => [rest * rest / 2, -Math.Sign(t) * rest, 1],
            _ => [0, 0, 0],
        };
        return values[order];
    }

    private sealed record Spot(int Point, int Cluster, double X, double Y, double Mass);
}
