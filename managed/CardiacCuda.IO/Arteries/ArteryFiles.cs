using CardiacCuda.Function;

namespace CardiacCuda.IO;

/// <summary>The centrelines, the lumen and the tables of a coronary tree. All positions are in LPS millimetres.</summary>
public static class ArteryFiles
{
    /// <summary>Writes centrelines.vtp, centrelines.mrk.json, lumen.stl, branches.csv, points.csv and stenoses.csv. The files appear together or not at all.</summary>
    /// <exception cref="InvalidInputException">The folder cannot be written to.</exception>
    public static void Save(this ArteryTree tree, string folder) =>
        OutputFolder.Write(folder, staging => Write(tree, staging));

    internal static void Write(ArteryTree tree, string folder)
    {
        OutputFile.Write(Path.Combine(folder, "centrelines.vtp"), stream => CentrelinePolyData.Write(tree, stream));
        OutputFile.Write(Path.Combine(folder, "centrelines.mrk.json"), stream => SlicerMarkups.Write(tree, stream));
        OutputFile.Write(Path.Combine(folder, "lumen.stl"), stream => WriteStl(LumenSurface.Of(tree.Branches), stream));
        OutputFile.WriteLines(Path.Combine(folder, "branches.csv"), BranchRows(tree));
        OutputFile.WriteLines(Path.Combine(folder, "points.csv"), PointRows(tree));
        OutputFile.WriteLines(Path.Combine(folder, "stenoses.csv"), StenosisRows(tree));
    }

    private static IEnumerable<string> BranchRows(ArteryTree tree)
    {
        yield return "branch,parent,length_mm,mean_diameter_mm,ungraded_mm";
        foreach ((int n, ArteryBranch branch) in tree.Branches.Index())
        {
            yield return FormattableString.Invariant(
                $"{n},{branch.Parent},{branch.LengthMm:0.00},{branch.DiametersMm.Average():0.000},{branch.UngradedMm:0.00}"
            );
        }
    }

    private static IEnumerable<string> PointRows(ArteryTree tree)
    {
        yield return "branch,distance_mm,x_mm,y_mm,z_mm,diameter_mm,graded";
        foreach ((int n, ArteryBranch branch) in tree.Branches.Index())
        {
            double stepMm = branch.StepMm;
            foreach ((int k, Vector3D point) in branch.PointsMm.Index())
            {
                yield return FormattableString.Invariant(
                    $"{n},{k * stepMm:0.00},{Cells(point)},{branch.DiametersMm[k]:0.000},{(branch.IsGraded[k] ? 1 : 0)}"
                );
            }
        }
    }

    private static IEnumerable<string> StenosisRows(ArteryTree tree)
    {
        yield return "branch,distance_mm,x_mm,y_mm,z_mm,minimal_diameter_mm,reference_diameter_mm,diameter_stenosis_percent,"
            + "length_mm,primary_degrees,secondary_degrees,foreshortening_percent,overlap_percent";
        foreach (Stenosis stenosis in tree.Stenoses)
        {
            WorkingView view = stenosis.BestView;
            yield return string.Join(
                ',',
                FormattableString.Invariant(
                    $"{stenosis.Branch},{stenosis.DistanceMm:0.00},{Cells(stenosis.PositionMm)}"
                ),
                FormattableString.Invariant($"{stenosis.MinimalDiameterMm:0.000},{stenosis.ReferenceDiameterMm:0.000}"),
                FormattableString.Invariant($"{stenosis.DiameterStenosisPercent:0.0},{stenosis.LengthMm:0.00}"),
                FormattableString.Invariant($"{view.PrimaryDegrees},{view.SecondaryDegrees}"),
                FormattableString.Invariant($"{view.ForeshorteningPercent:0.0},{view.OverlapPercent:0.0}")
            );
        }
    }

    private static string Cells(Vector3D point) =>
        FormattableString.Invariant($"{point.X:0.000},{point.Y:0.000},{point.Z:0.000}");

    // Binary STL. 3D Slicer takes the coordinate system from its 80 bytes of title.
    private static void WriteStl(List<LumenSurface.Triangle> triangles, Stream stream)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write("CardiacCuda coronary lumen. SPACE=LPS".PadRight(80).ToCharArray());
        writer.Write(triangles.Count);
        foreach (LumenSurface.Triangle triangle in triangles)
        {
            foreach (Vector3D vector in (ReadOnlySpan<Vector3D>)[triangle.Normal, triangle.A, triangle.B, triangle.C])
            {
                writer.Write((float)vector.X);
                writer.Write((float)vector.Y);
                writer.Write((float)vector.Z);
            }

            writer.Write((ushort)0);
        }

        bytes.WriteTo(stream);
    }
}
