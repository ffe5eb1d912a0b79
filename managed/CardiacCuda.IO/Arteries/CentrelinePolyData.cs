using System.Text;
using System.Xml;
using CardiacCuda.Function;

namespace CardiacCuda.IO;

/// <summary>Centrelines as VTK's XML poly data: one line a branch, and a radius at each point.</summary>
internal static class CentrelinePolyData
{
    public static void Write(ArteryTree tree, Stream stream)
    {
        IReadOnlyList<ArteryBranch> branches = tree.Branches;
        double[] radii = [.. branches.SelectMany(branch => branch.DiametersMm).Select(diameter => diameter / 2)];
        using var xml = XmlWriter.Create(stream, new() { Indent = true, Encoding = new UTF8Encoding(false) });
        Open(xml, "VTKFile", ("type", "PolyData"), ("version", "1.0"), ("byte_order", "LittleEndian"));
        Open(xml, "PolyData");
        Open(xml, "Piece", ("NumberOfPoints", $"{radii.Length}"), ("NumberOfLines", $"{branches.Count}"));

        // Slicer's VMTK module reads the first name, and VMTK's own scripts the second.
        Open(xml, "PointData", ("Scalars", "Radius"));
        WriteArray(xml, "Radius", "Float64", radii);
        WriteArray(xml, "MaximumInscribedSphereRadius", "Float64", radii);
        WriteArray(
            xml,
            "Graded",
            "Int32",
            branches.SelectMany(branch => branch.IsGraded).Select(graded => graded ? 1.0 : 0)
        );
        xml.WriteEndElement();

        Open(xml, "CellData");
        WriteArray(xml, "Branch", "Int32", branches.Select((_, n) => (double)n));
        WriteArray(xml, "Parent", "Int32", branches.Select(branch => (double)(branch.Parent ?? -1)));
        xml.WriteEndElement();

        Open(xml, "Points");
        WriteArray(
            xml,
            "Points",
            "Float64",
            branches.SelectMany(branch => branch.PointsMm).SelectMany(point => point.ToArray()),
            3
        );
        xml.WriteEndElement();

        Open(xml, "Lines");
        WriteArray(xml, "connectivity", "Int32", radii.Select((_, n) => (double)n));
        WriteArray(
            xml,
            "offsets",
            "Int32",
            branches.Select((_, n) => (double)branches.Take(n + 1).Sum(branch => branch.PointsMm.Count))
        );
        xml.WriteEndDocument();
    }

    private static void Open(XmlWriter xml, string element, params (string Name, string Value)[] attributes)
    {
        xml.WriteStartElement(element);
        foreach ((string name, string value) in attributes)
        {
            xml.WriteAttributeString(name, value);
        }
    }

    private static void WriteArray(
        XmlWriter xml,
        string name,
        string type,
        IEnumerable<double> values,
        int components = 1
    )
    {
        Open(
            xml,
            "DataArray",
            ("type", type),
            ("Name", name),
            ("NumberOfComponents", $"{components}"),
            ("format", "ascii")
        );
        xml.WriteString(string.Join(' ', values.Select(value => FormattableString.Invariant($"{value:0.####}"))));
        xml.WriteEndElement();
    }
}
