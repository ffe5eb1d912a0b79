using System.CommandLine;
using CardiacCuda.Geometry;
using CardiacCuda.IO;
using CardiacCuda.IO.Dicom;
using CardiacCuda.IO.Images;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Info : Verb
{
    private readonly ScanOptions scanOptions = new();
    private readonly Option<bool> identity = new("--identity") { Description = "Name the patient of a DICOM run too." };

    public Info()
        : base("info", "Say what is understood of a scan, a volume or a geometry file.") =>
        Declare([scanOptions.Path, .. scanOptions.Options, identity]);

    public override void Run(Session session)
    {
        string path = session.Get(scanOptions.Path);
        if (GeometryFile.Handles(path))
        {
            DescribeGeometryFile(session, new GeometryFile(path));
            return;
        }

        if (Edf.Handles(path) || (DicomFile.Handles(path) && !DicomRun.HasImages(path)))
        {
            Describe(session, EcgReader.Read(path));
            return;
        }

        bool series = DicomSeries.IsIn(path);
        using Scan scan = series
            ? new(StackFrames.Of(DicomSeries.Read(path)), null)
            : scanOptions.OpenUncorrected(session);
        session.Warn(scan.Warnings);
        session.Warn(
            scan is { Geometry: null, GeometryProblem: string problem }
                ? [InvalidInputException.About(path, $"no volume can be reconstructed: {problem}.")]
                : []
        );
        foreach (
            (string key, string title, Tag tag) in session.Get(identity)
                ? ((string, string, Tag)[])
                    [("patientName", "Patient:", Tag.PatientName), ("patientId", "Patient ID:", Tag.PatientId)]
                : []
        )
        {
            string? text = scan.Study?.GetValueOrDefault((int)tag) is string stored
                ? ScanOptions.DicomText(stored)
                : null;
            session.Result(key, text, $"{title, -15} {TerminalText.Line(text ?? "not known")}");
        }

        ImageHeader? header = (scan.Frames as StackFrames)?.Header;
        bool volume = scan.Geometry is null && (series || header?.IsFourD == true);
        session.Result(
            "frames",
            scan.Frames.Count,
            volume
                ? $"Volume:         {string.Join('×', header!.Size[..3])} voxels in {Numbers.Count(header.Size[3], "phase")}"
                : $"Frames:         {scan.Frames.Count} of {scan.Frames.Columns}×{scan.Frames.Rows} pixels"
        );
        session.Result("columns", scan.Frames.Columns);
        session.Result("rows", scan.Frames.Rows);
        bool intensities = scan.HoldsIntensities;
        session.Result(
            "values",
            intensities ? "intensities" : "lineIntegrals",
            $"Values:         {(scan.Frames.IsInteger ? "integers" : "floating point")}{(volume ? "" : $", taken for {(intensities ? "intensities" : "line integrals")} in a scan")}"
        );
        if (header is not null)
        {
            session.Result("size", Session.Array(header.Size[..(header.IsFourD ? 4 : 3)].Select(size => (double)size)));
            session.Result(
                "spacingMm",
                Session.Array(header.Spacing.ToArray()),
                $"Stack:          {string.Join('×', header.Size[..(header.IsFourD ? 4 : 3)])}, spacing {header.Spacing} mm, origin {header.Origin}"
            );
            session.Result("originMm", Session.Array(header.Origin.ToArray()));
        }

        if (scan.Phases is { } phases)
        {
            session.Result(
                "phaseRange",
                Session.Array([phases.Min(), phases.Max()]),
                $"Phases:         {phases.Min():0.###} to {phases.Max():0.###}"
            );
        }

        if (scan.TimesSeconds is { } times)
        {
            session.Result(
                "durationSeconds",
                Math.Round(times.Max() - times.Min(), 6),
                $"Times:          {times.Min():0.###} to {times.Max():0.###} s"
            );
        }

        if (scan.Ecg is { } ecg)
        {
            Describe(session, ecg);
        }

        if (scan.MarkedPeaksSeconds is [_, ..] marked)
        {
            session.Result(
                "markedPeaksSeconds",
                Session.Array(marked),
                $"R-wave marks:   {string.Join(", ", marked.Select(peak => $"{peak:0.###}"))} s"
            );
        }

        try
        {
            if (scan.Geometry?.Orbit is Orbit orbit)
            {
                Describe(session, orbit);
            }
        }
        catch (InvalidInputException error)
        {
            // The scan is readable, though it cannot be reconstructed.
            session.Warn(error.Message);
        }
    }

    private static Vector3D Tidy(Vector3D v) =>
        new(Math.Round(v.X, 3) + 0, Math.Round(v.Y, 3) + 0, Math.Round(v.Z, 3) + 0);

    private static void Describe(Session session, Gating.Ecg ecg) =>
        session.Result(
            "ecgLeads",
            ecg.Leads.Count,
            $"ECG:            {(ecg.Leads.Count == 0 ? "R peaks alone" : $"{Numbers.Count(ecg.Leads.Count, "lead")} at {ecg.RateHz:G5} Hz")}, {ecg.StartSeconds:0.###} to {ecg.EndSeconds:0.###} s"
        );

    private static void DescribeGeometryFile(Session session, GeometryFile file)
    {
        session.Result(
            "frames",
            file.Views.Count,
            $"Views:          {file.Views.Count}, to {(file.InMillimetres ? "millimetres on the detector" : "pixels")}"
        );
        if (Circle.Fit([.. file.Views.Select(view => view.Source)]) is Circle circle)
        {
            double[] angles = [.. file.Views.Select(view => circle.AngleOf(view.Source - circle.Centre))];
            double arc = double.RadiansToDegrees(Orbit.ArcOf(angles).Length);
            Describe(session, circle, Sweep.Find(angles));
            session.Result("arcDegrees", Math.Round(arc, 6), $"Arc:            {arc:0.0}°");
        }
    }

    private static void Describe(Session session, Circle circle, Sweep[] sweeps)
    {
        session.Result(
            "axis",
            Session.Array(circle.Axis.ToArray()),
            $"Axis:           {Tidy(circle.Axis)} through {Tidy(circle.Centre)}"
        );
        session.Result("sourceToAxisMm", Math.Round(circle.Radius, 6), $"Source to axis: {circle.Radius:0.0##} mm");
        session.Result(
            "sweeps",
            sweeps.Length,
            $"Sweeps:         {sweeps.Length} ({string.Join("; ", sweeps.Select(sweep => $"{sweep.Count} frames, {(sweep.Turn < 0 ? "left-handed" : "right-handed")}"))})"
        );
        session.Result("directions", Session.Array(sweeps.Select(sweep => sweep.Turn < 0 ? -1.0 : 1)));
    }

    private static void Describe(Session session, Orbit orbit)
    {
        Describe(session, orbit.Circle, orbit.Sweeps);
        string kind =
            orbit.IsHalfFan ? "full circle, offset detector"
            : orbit.IsClosed ? "full circle"
            : "short scan";
        session.Result(
            "arcDegrees",
            Math.Round(double.RadiansToDegrees(orbit.Arc), 6),
            $"Arc:            {double.RadiansToDegrees(orbit.Arc):0.0}° in {orbit.Stations.Length} angles ({kind})"
        );
        session.Result("fullCircle", orbit.IsClosed);
        session.Result("offsetDetector", orbit.IsHalfFan);
        session.Result(
            "fieldOfViewMm",
            Session.Array([2 * orbit.FieldRadiusMm, orbit.Fan.Top - orbit.Fan.Bottom]),
            $"Field of view:  {2 * orbit.FieldRadiusMm:G4} mm across and {orbit.Fan.Top - orbit.Fan.Bottom:G4} mm high, with pixels of {orbit.Fan.PixelAlongMm:G3} mm at the axis"
        );
        session.Warn(orbit.Warnings);
    }
}
