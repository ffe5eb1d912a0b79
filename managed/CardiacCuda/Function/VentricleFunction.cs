namespace CardiacCuda.Function;

/// <summary>One of the 16 segments of the American Heart Association (Cerqueira et al. 2002).</summary>
/// <param name="Number">From 1 to 16.</param>
/// <param name="Name">Such as <c>mid inferolateral</c>.</param>
/// <param name="DisplacementMm">How far its wall moves inward from end diastole to end systole, on average.</param>
public sealed record WallSegment(int Number, string Name, double DisplacementMm);

/// <summary>How a left ventricle pumps. This is research software, not a medical device.</summary>
public sealed class VentricleFunction
{
    private static readonly string[] Sixths =
    [
        "anterior",
        "anteroseptal",
        "inferoseptal",
        "inferior",
        "inferolateral",
        "anterolateral",
    ];
    private static readonly string[] Quarters = ["anterior", "septal", "inferior", "lateral"];

    internal VentricleFunction(VentricleMesh[] meshes, IReadOnlyList<string> warnings)
    {
        (Meshes, Warnings, VolumesMl) = (meshes, warnings, [.. meshes.Select(mesh => mesh.VolumeMl)]);
        (EndDiastolicBin, EndSystolicBin) = (
            VolumesMl.Index().MaxBy(bin => bin.Item).Index,
            VolumesMl.Index().MinBy(bin => bin.Item).Index
        );
        (VentricleMesh full, VentricleMesh empty) = (meshes[EndDiastolicBin], meshes[EndSystolicBin]);
        (BaseMm, ApexMm) = (full.Middle(0), full.Vertices[^1]);
        Levels =
        [
            .. full.Vertices.Select(vertex =>
                Math.Clamp((vertex - BaseMm).Dot(ApexMm - BaseMm) / (ApexMm - BaseMm).Dot(ApexMm - BaseMm), 0, 1)
            ),
        ];

        // Each point of the contracted wall counts where it lies, by its depth below the relaxed one.
        Vector3D[] normals = full.Normals();
        double Depth(Vector3D point) =>
            Enumerable.Range(0, VentricleMesh.Count).MinBy(n => (full.Vertices[n] - point).Length) is int n
                ? (full.Vertices[n] - point).Dot(normals[n])
                : 0;
        DisplacementsMm = [.. empty.Vertices.Select(Depth)];
        SegmentOf =
        [
            .. Levels.Select((level, n) => level < 2.0 / 3 ? (6 * (int)(3 * level)) + Sector(n, 6) : 12 + Sector(n, 4)),
        ];
        Segments =
        [
            .. Enumerable
                .Range(1, 16)
                .Select(number => new WallSegment(
                    number,
                    number <= 12
                        ? $"{(number <= 6 ? "basal" : "mid")} {Sixths[(number - 1) % 6]}"
                        : $"apical {Quarters[number - 13]}",
                    DisplacementsMm.SkipLast(1).Where((_, n) => SegmentOf[n] == number).DefaultIfEmpty().Average()
                )),
        ];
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

    private static int Sector(int vertex, int sectors) =>
        ((int)((vertex % VentricleMesh.Around * sectors / (double)VentricleMesh.Around) + 0.5) % sectors) + 1;
}
