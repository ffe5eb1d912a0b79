using CardiacCuda.Function;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO;

/// <summary>A ventricle's meshes and tables.</summary>
public static class FunctionFiles
{
    /// <summary>Writes volumes.csv, segments.csv, a VTK mesh for each phase and their ParaView series. The files appear together or not at all.</summary>
    /// <exception cref="InvalidInputException">The folder cannot be written to.</exception>
    public static void Save(this VentricleFunction function, string folder) =>
        OutputFolder.Write(folder, staging => Write(function, staging));

    /// <summary>Writes cavity-00-label.nii.gz and so on, one for each phase, with 1 in the cavity and 0 elsewhere.</summary>
    /// <param name="function">The measured ventricle.</param>
    /// <param name="grid">Usually that of the measured image, which the labels then overlay voxel for voxel.</param>
    /// <param name="folder">Made where it is absent.</param>
    /// <exception cref="InvalidInputException">The folder cannot be written to.</exception>
    public static void SaveLabels(this VentricleFunction function, Grid grid, string folder) =>
        OutputFolder.Write(folder, staging => WriteLabels(function, grid, staging, Environment.ProcessorCount));

    // 3D Slicer opens a file of whole numbers as a label map when its name ends in "-label".
    internal static void WriteLabels(VentricleFunction function, Grid grid, string folder, int threads)
    {
        ImageHeader header = ImageHeader.Of(grid, 1) with { Type = SampleType.UInt8 };
        for (int bin = 0; bin < function.Meshes.Count; bin++)
        {
            using Volume cavity = function.Cavity(grid, bin);
            string path = Path.Combine(folder, $"cavity-{bin:00}-label.nii.gz");
            VolumeFiles.Write(path, header, threads, stream => WriteAsBytes(cavity, stream));
        }
    }

    internal static void Write(VentricleFunction function, string folder)
    {
        double Phase(int bin) => (double)bin / function.Meshes.Count;
        static string Name(int bin) => $"ventricle-{bin:00}.vtk";
        OutputFile.WriteLines(
            Path.Combine(folder, "volumes.csv"),
            [
                "phase,volume_ml",
                .. function.VolumesMl.Select(
                    (volume, bin) => FormattableString.Invariant($"{Phase(bin):0.####},{volume:0.00}")
                ),
            ]
        );
        OutputFile.WriteLines(
            Path.Combine(folder, "segments.csv"),
            [
                "segment,name,displacement_mm,time_to_peak_percent",
                .. function.Segments.Select(segment =>
                    FormattableString.Invariant(
                        $"{segment.Number},{segment.Name},{segment.DisplacementMm:0.00},{segment.TimeToPeakPercent:0.0}"
                    )
                ),
            ]
        );
        OutputFile.WriteLines(
            Path.Combine(folder, "ventricle.vtk.series"),
            [
                """{ "file-series-version": "1.0", "files": [""",
                string.Join(
                    ",\n",
                    function.Meshes.Select(
                        (_, bin) =>
                            FormattableString.Invariant(
                                $$"""  { "name": "{{Name(bin)}}", "time": {{Phase(bin):0.####}} }"""
                            )
                    )
                ),
                "] }",
            ]
        );
        foreach ((int bin, VentricleMesh mesh) in function.Meshes.Index())
        {
            // 3D Slicer takes the coordinate system from the title. It is the one that our volumes are written in.
            OutputFile.WriteLines(
                Path.Combine(folder, Name(bin)),
                [
                    "# vtk DataFile Version 3.0",
                    "CardiacCuda left ventricle. SPACE=LPS",
                    "ASCII",
                    "DATASET POLYDATA",
                    $"POINTS {mesh.Vertices.Count} float",
                    .. mesh.Vertices.Select(point =>
                        FormattableString.Invariant($"{point.X:0.###} {point.Y:0.###} {point.Z:0.###}")
                    ),
                    $"POLYGONS {VentricleMesh.Triangles.Count} {4 * VentricleMesh.Triangles.Count}",
                    .. VentricleMesh.Triangles.Select(face => $"3 {face.A} {face.B} {face.C}"),
                    $"POINT_DATA {mesh.Vertices.Count}",
                    "SCALARS displacement_mm float 1",
                    "LOOKUP_TABLE default",
                    .. function.DisplacementsMm.Select(value => FormattableString.Invariant($"{value:0.###}")),
                    "FIELD labels 1",
                    $"segment 1 {mesh.Vertices.Count} int",
                    .. function.SegmentOf.Select(segment => $"{segment}"),
                ]
            );
        }
    }

    private static void WriteAsBytes(Volume labels, Stream stream)
    {
        byte[] bytes = new byte[labels.Grid.SizeX * labels.Grid.SizeY];
        for (int z = 0; z < labels.Grid.SizeZ; z++)
        {
            ReadOnlySpan<float> slice = labels.Slice(z);
            for (int n = 0; n < bytes.Length; n++)
            {
                bytes[n] = (byte)slice[n];
            }

            stream.Write(bytes);
        }
    }
}
