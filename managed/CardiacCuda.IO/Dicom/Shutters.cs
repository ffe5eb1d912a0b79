using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Dicom;

/// <summary>What a run's display shutter (PS3.3 C.7.6.11) and its collimator (C.8.7.3) leave open.</summary>
/// <remarks>Both modules have the same attributes at the same distances from their shape's tag, and count rows and columns from 1.</remarks>
internal static class Shutters
{
    private const int LeftEdge = 0x02;
    private const int RightEdge = 0x04;
    private const int UpperEdge = 0x06;
    private const int LowerEdge = 0x08;
    private const int Centre = 0x10;
    private const int Radius = 0x12;
    private const int Vertices = 0x20;
    private const int MostVertices = 4096;

    // Attributes that leave less open are placeholders, such as edges that are all 0.
    private const double LeastOpenShare = 0.02;

    /// <summary>Null when they cover nothing.</summary>
    public static Aperture? Read(DicomItem data, int columns, int rows)
    {
        DicomItem? first = data.Item(Tag.PerFrameFunctionalGroupsSequence);
        Aperture open = Aperture.Whole(columns, rows);
        foreach (
            (Tag group, Tag shape) in new[]
            {
                (Tag.FrameDisplayShutterSequence, Tag.ShutterShape),
                (Tag.CollimatorShapeSequence, Tag.CollimatorShape),
            }
        )
        {
            DicomItem module = FrameTags.Group(data, first, group);
            foreach (string name in (module.Text(shape)?.Split('\\', StringSplitOptions.TrimEntries) ?? []).Distinct())
            {
                Aperture narrower = Shape(name, offset => module.Numbers(shape + offset), columns, rows)
                    ?.Intersect(open)
                    ?? open;
                open = narrower.Area >= LeastOpenShare * columns * rows ? narrower : open;
            }
        }

        return open.IsWhole ? null : open;
    }

    private static Aperture? Shape(string name, Func<int, double[]> values, int columns, int rows)
    {
        double Edge(int offset, double usual) => values(offset) is [double edge, ..] ? edge - 1 : usual;

        if (name == "RECTANGULAR")
        {
            double left = Edge(LeftEdge, 0);
            double right = Edge(RightEdge, columns);
            double top = Edge(UpperEdge, 0);
            double bottom = Edge(LowerEdge, rows);
            return Aperture.Polygon(columns, rows, [(left, top), (right, top), (right, bottom), (left, bottom)]);
        }

        if (name == "CIRCULAR" && values(Centre) is [double row, double column] && values(Radius) is [double radius])
        {
            return Aperture.Circle(columns, rows, column - 1, row - 1, radius);
        }

        return name == "POLYGONAL" && values(Vertices) is { Length: >= 6 and <= MostVertices } corners
            ? Aperture.Polygon(columns, rows, [.. corners.Chunk(2).Select(corner => (corner[^1] - 1, corner[0] - 1))])
            : null;
    }
}
