using System.Runtime.InteropServices;
using CardiacCuda.Compute;
using CardiacCuda.Geometry;
using CardiacCuda.Native;

namespace CardiacCuda.Motion;

/// <summary>A frame that is compared with the template.</summary>
/// <param name="Frame">Its number.</param>
/// <param name="Contrast">How bright the template is drawn in it.</param>
/// <param name="Weight">How much it counts for the template's attenuations.</param>
internal readonly record struct MatchedFrame(int Frame, double Contrast, double Weight);

/// <summary>The target t and the model m of <c>cc_match_job</c> with their derivatives by pixels, summed over a cluster.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ClusterSums(
    float Target,
    float TargetX,
    float TargetY,
    float Model,
    float ModelX,
    float ModelY,
    float ModelXX,
    float ModelXY,
    float ModelYY
);

/// <summary>Compares the moving template with any number of frames in one batch: one upload, a few jobs and one download.</summary>
internal sealed unsafe class TemplateMatcher
{
    // A GPU keeps several images of each view of a job, so a job takes no more pixels of frames than this.
    private const int JobFloats = 12 << 20;

    private static readonly int ViewFloats = sizeof(PointView) / sizeof(float);
    private static readonly int MostPitch = PitchFor(VesselTemplate.MostPoints);

    private readonly Workspace workspace;
    private readonly int imageFloats;
    private readonly DeviceArray shape;
    private readonly DeviceArray inputs;
    private readonly DeviceArray outputs;
    private readonly DeviceArray images;
    private readonly DeviceArray samples;
    private readonly float[] staged;
    private readonly float[] results;
    private VesselTemplate? loaded;

    /// <param name="workspace">Where it runs.</param>
    /// <param name="finest">The largest frames that it will see.</param>
    public TemplateMatcher(Workspace workspace, ScanGeometry finest)
    {
        this.workspace = workspace;
        int frames = finest.Views.Count;
        int frameFloats = Workspace.PitchFor(finest.Columns) * finest.Rows;
        staged = new float[MostPitch + (frames * (ViewFloats + (3 * VesselTemplate.MostClusters)))];
        results = new float[(2 * MostPitch) + (frames * VesselTemplate.MostClusters * (int)JobLimits.MatchSums)];
        shape = workspace.Allocate((3 * MostPitch) + VesselTemplate.MostClusters + 1);
        inputs = workspace.Allocate(staged.Length);
        outputs = workspace.Allocate(results.Length);
        imageFloats = Math.Clamp(JobFloats / frameFloats, 1, frames) * frameFloats;
        images = workspace.Allocate((long)JobLimits.MatchImages * imageFloats);
        samples = workspace.Allocate(2L * frames * MostPitch);
    }

    /// <summary>After a match: for each point, the weighted sum of the target over the frames.</summary>
    public ReadOnlySpan<float> TargetTotals => results.AsSpan(0, loaded!.Points.Length);

    /// <summary>And that of the model.</summary>
    public ReadOnlySpan<float> ModelTotals => results.AsSpan(PointPitch, loaded!.Points.Length);

    private int PointPitch => PitchFor(loaded!.Points.Length);

    private int Clusters => loaded!.Nodes.Length;

    /// <summary>After a match: the sums of each cluster in the n-th of its frames.</summary>
    public ReadOnlySpan<ClusterSums> Sums(int n) =>
        MemoryMarshal.Cast<float, ClusterSums>(results.AsSpan(2 * PointPitch)).Slice(n * Clusters, Clusters);

    /// <param name="template">The vessels.</param>
    /// <param name="displacements">Those of its nodes, with three rows of all the scan's frames for each.</param>
    /// <param name="level">The frames.</param>
    /// <param name="frames">Which of them.</param>
    public void Match(VesselTemplate template, float[] displacements, FrameLevel level, MatchedFrame[] frames)
    {
        if (template != loaded)
        {
            Load(template);
        }

        int firstDisplacement = PointPitch + (frames.Length * ViewFloats);
        Array.Clear(staged, 0, PointPitch);
        template.Amounts.CopyTo(staged, 0);
        Span<PointView> views = MemoryMarshal.Cast<float, PointView>(staged.AsSpan(PointPitch));
        int rows = 3 * Clusters;
        int pitch = displacements.Length / rows;
        for (int n = 0; n < frames.Length; n++)
        {
            views[n] = ViewOf(frames[n], level, template.VoxelMm3);
            Span<float> own = staged.AsSpan(firstDisplacement + (n * rows), rows);
            for (int row = 0; row < rows; row++)
            {
                own[row] = displacements[(row * pitch) + frames[n].Frame];
            }
        }

        workspace.Upload(inputs, staged.AsSpan(0, firstDisplacement + (frames.Length * rows)));
        var job = new MatchJob
        {
            Positions = shape.Address,
            Starts = (int*)(shape.Address + (3 * PointPitch)),
            Amounts = inputs.Address,
            Views = (PointView*)(inputs.Address + PointPitch),
            Displacements = inputs.Address + firstDisplacement,
            Frames = level.Frames.Address,
            Images = images.Address,
            Samples = samples.Address,
            Totals = outputs.Address,
            Sums = outputs.Address + (2 * PointPitch),
            Narrow = level.Narrow,
            Wide = level.Wide,
            PointPitch = PointPitch,
            ClusterCount = Clusters,
            ViewCount = frames.Length,
            Width = level.Geometry.Columns,
            Height = level.Geometry.Rows,
            Pitch = level.Pitch,
        };
        int jobViews = imageFloats / level.FrameFloats;
        for (int first = 0; first < frames.Length; first += jobViews)
        {
            workspace.Run(Operator.MatchPoints, SomeViews(job, first, Math.Min(jobViews, frames.Length - first)));
        }

        workspace.Run(Operator.TotalSamples, job);
        int sums = frames.Length * Clusters * (int)JobLimits.MatchSums;
        workspace.Download(outputs, results.AsSpan(0, (2 * PointPitch) + sums));
    }

    private static MatchJob SomeViews(MatchJob job, int first, int count) =>
        job with
        {
            Views = job.Views + first,
            Displacements = job.Displacements + (3L * first * job.ClusterCount),
            Samples = job.Samples + (2L * first * job.PointPitch),
            Sums = job.Sums + ((long)JobLimits.MatchSums * first * job.ClusterCount),
            ViewCount = count,
        };

    private static int PitchFor(int points) => Workspace.PitchFor(points) + (int)JobLimits.PitchMultiple;

    // Depth is in units of that of the field's centre, where a pixel has the level's size.
    private static PointView ViewOf(MatchedFrame frame, FrameLevel level, double voxelMm3)
    {
        Orbit orbit = level.Geometry.Orbit;
        ProjectionMatrix matrix = orbit.Views[frame.Frame];
        double depth = matrix.Depth(orbit.FieldCentre);
        var view = new PointView
        {
            Gain = (float)(frame.Contrast * voxelMm3 / Numbers.Square(level.PixelMm)),
            Weight = (float)frame.Weight,
            Slot = frame.Frame,
        };
        foreach ((int n, double element) in matrix.ToArray().Index())
        {
            view.Matrix[n] = (float)(element / depth);
        }

        return view;
    }

    private void Load(VesselTemplate template)
    {
        loaded = template;
        float[] values = new float[(3 * PointPitch) + template.Starts.Length];
        for (int point = 0; point < template.Points.Length; point++)
        {
            for (int axis = 0; axis < 3; axis++)
            {
                values[(axis * PointPitch) + point] = (float)template.Points[point][axis];
            }
        }

        MemoryMarshal.Cast<int, float>(template.Starts).CopyTo(values.AsSpan(3 * PointPitch));
        workspace.Upload(shape, values);
    }
}
