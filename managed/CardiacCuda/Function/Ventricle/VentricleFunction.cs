using CardiacCuda.Imaging;

namespace CardiacCuda.Function;

/// <summary>One of the 16 segments of the American Heart Association (Cerqueira et al. 2002).</summary>
/// <param name="Number">From 1 to 16.</param>
/// <param name="Name">Such as <c>mid inferolateral</c>.</param>
/// <param name="DisplacementMm">How far its wall moves inward from end diastole to end systole, on average.</param>
public sealed record WallSegment(int Number, string Name, double DisplacementMm)
{
    /// <summary>The time from end diastole until its own volume is least, as a share of the cycle from 0 to 100.</summary>
    public double TimeToPeakPercent { get; init; }
}

/// <summary>How a left ventricle pumps. This is research software, not a medical device.</summary>
public sealed class VentricleFunction
{
    internal VentricleFunction(VentricleMesh[] meshes, double confidence, IReadOnlyList<string> warnings)
    {
        Meshes = meshes;
        Confidence = confidence;
        Warnings = warnings;
        VolumesMl = Array.ConvertAll(meshes, mesh => mesh.VolumeMl);
        EndDiastolicBin = VolumesMl.Index().MaxBy(bin => bin.Item).Index;
        EndSystolicBin = VolumesMl.Index().MinBy(bin => bin.Item).Index;

        VentricleMesh full = meshes[EndDiastolicBin];
        BaseMm = full.Middle(0);
        ApexMm = full.Vertices[^1];
        Levels = [.. full.Vertices.Select(LevelOf)];
        SegmentOf = [.. Levels.Select((level, vertex) => AhaSegments.Of(vertex, level))];
        DisplacementsMm = DepthsBelow(full, meshes[EndSystolicBin]);
        Segments = MeasureSegments();
    }

    /// <summary>One a phase.</summary>
    public IReadOnlyList<VentricleMesh> Meshes { get; }

    /// <summary>The cavity's, with its papillary muscles, in each phase.</summary>
    public IReadOnlyList<double> VolumesMl { get; }

    /// <summary>The phase of the largest volume.</summary>
    public int EndDiastolicBin { get; }

    /// <summary>The phase of the smallest.</summary>
    public int EndSystolicBin { get; }

    /// <summary>The end-diastolic volume.</summary>
    public double EdvMl => VolumesMl[EndDiastolicBin];

    /// <summary>The end-systolic volume.</summary>
    public double EsvMl => VolumesMl[EndSystolicBin];

    /// <summary>Their difference.</summary>
    public double StrokeVolumeMl => EdvMl - EsvMl;

    /// <summary>The stroke volume as a share of the end-diastolic one.</summary>
    public double EjectionFractionPercent => 100 * StrokeVolumeMl / EdvMl;

    /// <summary>The fastest fall of the volume, in millilitres a cycle. Times the heart rate in hertz, it is in ml/s.</summary>
    public double PeakEjectionRateMlPerCycle => new CycleCurve(VolumesMl).FastestFall;

    /// <summary>The fastest rise of the volume, likewise.</summary>
    public double PeakFillingRateMlPerCycle => new CycleCurve(VolumesMl).FastestRise;

    /// <summary>The systolic dyssynchrony index: the standard deviation of the segments' times to peak, in per cent of the cycle.</summary>
    public double DyssynchronyIndexPercent =>
        MathNet.Numerics.Statistics.Statistics.StandardDeviation(Segments.Select(segment => segment.TimeToPeakPercent));

    /// <summary>How far the image bears the result out, from 0 to 1. Below 0.6 a warning says what is in doubt.</summary>
    public double Confidence { get; }

    /// <summary>The middle of the base at end diastole.</summary>
    public Vector3D BaseMm { get; }

    /// <summary>The tip of the cavity then.</summary>
    public Vector3D ApexMm { get; }

    /// <summary>For each vertex, how far the end-systolic wall lies inside the end-diastolic one.</summary>
    public IReadOnlyList<double> DisplacementsMm { get; }

    /// <summary>In the order of their numbers.</summary>
    public IReadOnlyList<WallSegment> Segments { get; }

    /// <summary>Sentences for the user.</summary>
    public IReadOnlyList<string> Warnings { get; }

    /// <summary>For each vertex, from 0 at the base to 1 at the apex.</summary>
    internal double[] Levels { get; }

    internal int[] SegmentOf { get; }

    /// <summary>The cavity as a volume of 1 inside and 0 outside, which the caller disposes.</summary>
    /// <param name="grid">Usually that of the measured image.</param>
    /// <param name="bin">The phase.</param>
    public Volume Cavity(Grid grid, int bin)
    {
        VentricleMesh mesh = Meshes[bin];
        var labels = new Volume(grid);
        CavityLabels.Paint(mesh, labels, 0);
        return labels;
    }

    // Each point of the contracted wall counts where it lies, by its depth below the relaxed one.
    private static double[] DepthsBelow(VentricleMesh relaxed, VentricleMesh contracted)
    {
        Vector3D[] normals = relaxed.Normals();
        double Depth(Vector3D point)
        {
            int nearest = Enumerable.Range(0, VentricleMesh.Count).MinBy(n => (relaxed.Vertices[n] - point).Length);
            return (relaxed.Vertices[nearest] - point).Dot(normals[nearest]);
        }

        return [.. contracted.Vertices.Select(Depth)];
    }

    private double LevelOf(Vector3D point)
    {
        Vector3D axis = ApexMm - BaseMm;
        return Math.Clamp((point - BaseMm).Dot(axis) / axis.Dot(axis), 0, 1);
    }

    private WallSegment[] MeasureSegments()
    {
        IEnumerable<VentricleMesh> fromEndDiastole = Meshes.Skip(EndDiastolicBin).Concat(Meshes.Take(EndDiastolicBin));
        double[][] volumes = [.. fromEndDiastole.Select(mesh => AhaSegments.VolumesMl(mesh, SegmentOf))];
        var segments = new WallSegment[AhaSegments.Count];
        for (int number = 1; number <= segments.Length; number++)
        {
            // The apex belongs to no segment.
            IEnumerable<double> own = DisplacementsMm.SkipLast(1).Where((_, vertex) => SegmentOf[vertex] == number);
            var curve = new CycleCurve(Array.ConvertAll(volumes, phase => phase[number - 1]));
            segments[number - 1] = new(number, AhaSegments.Name(number), own.DefaultIfEmpty().Average())
            {
                TimeToPeakPercent = 100 * curve.PhaseOfMinimum,
            };
        }

        return segments;
    }
}
