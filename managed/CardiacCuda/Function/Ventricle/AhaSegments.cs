namespace CardiacCuda.Function;

/// <summary>The 16 segments of the American Heart Association (Cerqueira et al. 2002, doi:10.1161/hc0402.102975) on the mesh.</summary>
internal static class AhaSegments
{
    public const int Count = 16;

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

    public static string Name(int number) =>
        number switch
        {
            <= 6 => $"basal {Sixths[number - 1]}",
            <= 12 => $"mid {Sixths[number - 7]}",
            _ => $"apical {Quarters[number - 13]}",
        };

    /// <summary>The segment of a vertex, whose level runs from 0 at the base to 1 at the apex.</summary>
    public static int Of(int vertex, double level)
    {
        int third = Math.Min((int)(3 * level), 2);
        int sectors = third < 2 ? Sixths.Length : Quarters.Length;
        double turn = (double)(vertex % VentricleMesh.Around) / VentricleMesh.Around;
        int sector = (int)((turn * sectors) + 0.5) % sectors;
        return (Sixths.Length * third) + sector + 1;
    }

    /// <summary>Each segment's volume in millilitres: that of the cones from its wall to the middle of the cavity.</summary>
    public static double[] VolumesMl(VentricleMesh mesh, int[] segmentOf)
    {
        Vector3D middle = (mesh.Middle(0) + mesh.Vertices[^1]) * 0.5;
        double[] volumes = new double[Count];
        foreach ((int a, int b, int c) in VentricleMesh.WallTriangles)
        {
            double cone = (mesh.Vertices[a] - middle).Dot((mesh.Vertices[b] - middle).Cross(mesh.Vertices[c] - middle));
            volumes[segmentOf[a] - 1] += cone / 6000;
        }

        return volumes;
    }
}
