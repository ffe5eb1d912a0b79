using System.Runtime.InteropServices;

namespace CardiacCuda.Tests.Compute;

// The operators of the 3-D motion model.
public abstract unsafe partial class Conformance
{
    // Lattices that are coarser and finer than the voxels, and that end inside the slab on every side.
    [SkippableTheory]
    [InlineData(2, 0.13, 1.2, 60)]
    [InlineData(0, 0.4, 0.5, 5)]
    [InlineData(1, 1.7, 3.0, 5)]
    public void BackprojectsThroughAField(int axis, double cellsPerVoxel, double rowStep, int viewCount)
    {
        const float Fill = -7;
        FrameLayout layout = Plain(45, 96);
        var random = new Random(axis);
        int Size(int along, int across) => along == axis ? 75 : across;
        var slab = new Slab(new(Size(0, 37), Size(1, 11), Size(2, 9), new(1, 1, 1)), axis, 3, 70);
        float[][] frames = [.. Enumerable.Range(0, 3).Select(n => Measures.Noise(layout.Columns * layout.Rows, n))];
        View[] views = [.. Enumerable.Range(0, viewCount).Select(_ => RandomView(random, rowStep, frames.Length))];
        int[] voxels = [slab.SizeI, slab.SizeJ, slab.Count];
        int[] nodes = Array.ConvertAll(voxels, count => Math.Max((int)(0.8 * count * cellsPerVoxel), 2));
        float[] noise = Measures.Noise(3 * viewCount * nodes[0] * nodes[1] * nodes[2], 9);
        var motion = new VoxelDisplacements(
            Array.ConvertAll(noise, value => (4 * value) - 2),
            nodes,
            [-0.3, 0.2, -0.6],
            [cellsPerVoxel, 0.9 * cellsPerVoxel, cellsPerVoxel]
        );
        ColumnSpan Span(int column) =>
            column % 3 > 0 ? new() { End = 75 } : new() { First = random.Next(50), End = random.Next(76) };
        ColumnSpan[] spans = [.. Enumerable.Range(0, slab.SizeI * slab.SizeJ).Select(Span)];
        float[] response = [.. Enumerable.Repeat(1f, layout.FftSize)];

        using Device device = Open();
        using var volume = new Volume(slab.Grid);
        using (DeviceSlab target = device.OpenSlab(volume, slab, spans, Fill))
        using (ViewStore store = device.CreateViewStore(layout, response, new(frames.Length, 1, 1)))
        {
            foreach ((int slot, float[] frame) in frames.Index())
            {
                frame.CopyTo(store.Stage(0));
                store.Submit(0, slot, Copying(layout));
            }

            store.BackprojectMoving(target, views, motion, default);
            target.Finish(default);
        }

        double[][,] filtered = Array.ConvertAll(frames, frame =>
            Reference.Filter(layout, Copying(layout), response, frame)
        );
        double[] expected = new double[slab.Grid.Count];
        Block block = slab.Block;
        for (int n = 0; n < slab.Voxels; n++)
        {
            (int k, int column) = Math.DivRem(n, spans.Length);
            (int j, int i) = Math.DivRem(column, slab.SizeI);
            bool isSeen = slab.First + k >= spans[column].First && slab.First + k < spans[column].End;
            long voxel = (i * block.StrideI) + (j * block.StrideJ) + ((slab.First + k) * block.StrideK);
            expected[voxel] = Fill + (isSeen ? MotionReference.Backproject(filtered, views, motion, [i, j, k]) : 0);
        }

        Assert.InRange(Measures.RelativeError(expected, volume.ToArray()), 0, InterpolationTolerance);
    }

    // Some points miss the frames, one cluster is empty, and the wide filter reaches across an edge.
    [SkippableTheory]
    [InlineData(41, 30, 16)]
    [InlineData(64, 19, 5)]
    public void MatchesPointsWithFrames(int width, int height, int wideReach)
    {
        const int PointPitch = 96;
        var random = new Random(width);
        float Between(double low, double high) => (float)random.Between(low, high);
        float[] Draw(int count, double low, double high) =>
            [.. Enumerable.Range(0, count).Select(_ => Between(low, high))];
        int[] starts = [0, 1, 20, 20, 37, 71];
        int clusters = starts.Length - 1;
        PointView[] views = [RandomPointView(random, 2), RandomPointView(random, 0), RandomPointView(random, 2)];
        int pitch = Workspace.PitchFor(width);
        var scene = new MatchScene(
            [.. Draw(PointPitch, -2, width), .. Draw(PointPitch, -2, height), .. Draw(PointPitch, -5, 5)],
            Draw(PointPitch, 0, 2),
            starts,
            Draw(3 * clusters * views.Length, -2, 2),
            views,
            Draw(3 * height * pitch, -1, 1)
        );

        using Device device = Open();
        using Workspace workspace = device.OpenWorkspace(2, default);
        DeviceArray totals = workspace.Allocate(2 * PointPitch);
        DeviceArray sums = workspace.Allocate(views.Length * clusters * (int)JobLimits.MatchSums);
        var job = new MatchJob
        {
            Positions = workspace.Upload(scene.Positions).Address,
            Amounts = workspace.Upload(scene.Amounts).Address,
            Starts = (int*)workspace.Upload(MemoryMarshal.Cast<int, float>(starts)).Address,
            Displacements = workspace.Upload(scene.Displacements).Address,
            Views = (PointView*)workspace.Upload(MemoryMarshal.Cast<PointView, float>(views)).Address,
            Frames = workspace.Upload(scene.Frames).Address,
            Images = workspace.Upload(Draw((int)JobLimits.MatchImages * views.Length * height * pitch, 1, 2)).Address,
            Samples = workspace.Allocate(2 * views.Length * PointPitch).Address,
            Totals = totals.Address,
            Sums = sums.Address,
            Narrow = RandomFilter(random, 2),
            Wide = RandomFilter(random, wideReach),
            PointPitch = PointPitch,
            ClusterCount = clusters,
            ViewCount = views.Length,
            Width = width,
            Height = height,
            Pitch = pitch,
        };
        workspace.Run(Operator.MatchPoints, job);
        workspace.Run(Operator.TotalSamples, job);
        float[] foundTotals = new float[totals.Length];
        float[] foundSums = new float[sums.Length];
        workspace.Download(totals, foundTotals);
        workspace.Download(sums, foundSums);

        (double[] expectedTotals, double[] expectedSums) = MotionReference.Match(job, scene);
        Assert.InRange(Measures.RelativeError(expectedTotals, foundTotals), 0, Exact);
        for (int kind = 0; kind < (int)JobLimits.MatchSums; kind++)
        {
            T[] OfKind<T>(T[] all) => [.. all.Where((_, n) => n % (int)JobLimits.MatchSums == kind)];
            Assert.InRange(Measures.RelativeError(OfKind(expectedSums), OfKind(foundSums)), 0, Exact);
        }
    }

    private static View RandomView(Random random, double rowStep, int slots)
    {
        float Between(double low, double high) => (float)random.Between(low, high);
        var view = new View
        {
            RowStep = (float)rowStep,
            Weight = Between(0.5, 2),
            Slot = random.Next(slots),
        };
        for (int n = 0; n < 2; n++)
        {
            view.Column[n] = Between(-1.5, 1.5);
            view.Row[n] = Between(-0.3, 0.3);
            view.Depth[n] = Between(-0.004, 0.004);
        }

        view.Column[2] = Between(0, 45);
        view.Row[2] = Between(-50 * rowStep, 70);
        view.Depth[2] = 1;
        return view;
    }

    // Near the view that takes x and y for the pixel.
    private static PointView RandomPointView(Random random, int slot)
    {
        float[] plain = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1];
        var view = new PointView
        {
            Gain = (float)random.Between(0.5, 2),
            Weight = (float)random.Between(0, 1),
            Slot = slot,
        };
        for (int n = 0; n < plain.Length; n++)
        {
            view.Matrix[n] = plain[n] + (float)(random.Between(-1, 1) * (n < 8 ? 0.1 : 0.002));
        }

        return view;
    }

    private static SymmetricFilter RandomFilter(Random random, int reach)
    {
        var filter = new SymmetricFilter { Reach = reach };
        for (int tap = 0; tap < (int)JobLimits.MatchTaps; tap++)
        {
            filter.Taps[tap] = (float)random.Between(0, 1.0 / reach);
        }

        return filter;
    }
}
