using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.Function;
using CardiacCuda.Imaging;
using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Verbs;

internal sealed class MeasureArteries : Verb
{
    private readonly Argument<string> input = new("VOLUME")
    {
        Description = "An image in which the coronary arteries are bright.",
    };
    private readonly Option<string?> output = Output(
        "FOLDER",
        "Where the centrelines, the lumen's surface and the tables go.",
        required: false
    );
    private readonly Option<int?> bin = Whole(
        "--bin",
        "K",
        "The phase of a 4-D image, counted from 0. [default: that nearest to 0.75]",
        0,
        int.MaxValue
    );
    private readonly Option<string?> ostium = Text(
        "--ostium",
        "X,Y,Z",
        "Where the artery starts; only its tree is measured. [default: found, for every tree]"
    );

    public MeasureArteries()
        : base(
            "arteries",
            "Measure the coronary arteries' centrelines, diameters and stenoses, and find the best view. For research, not for diagnosis."
        ) => Declare([input, output, bin, ostium, Report]);

    public override void Run(Session session)
    {
        Vector3D? ostiumMm =
            session.Get(ostium) is string text && Values.List(ostium.Name, text, 3) is [double x, double y, double z]
                ? new(x, y, z)
                : null;
        string? folder = session.Get(output);
        if (folder is not null)
        {
            OutputFolder.Check(folder);
        }

        string path = session.Get(input);
        using Volume volume = session.Timed("read", () => VolumeFiles.Load(path, session.Cancellation));
        var options = new ArteryOptions
        {
            Bin = session.Get(bin) ?? DiastolicBin(session, volume),
            OstiumMm = ostiumMm,
            Threads = session.Threads,
        };
        ArteryTree tree;
        try
        {
            tree = session.Timed("measure", () => CoronaryArteries.Measure(volume, options, session.Cancellation));
        }
        catch (InvalidInputException error)
        {
            throw InvalidInputException.In(path, char.ToLowerInvariant(error.Message[0]) + error.Message[1..], error);
        }

        session.Report?.AddArteries(volume, options.Bin, tree);
        if (folder is not null)
        {
            session.Timed("write", () => tree.Save(folder));
        }

        session.Warn(tree.Warnings);
        session.Result("bin", options.Bin);
        session.Result("branches", new JsonArray([.. tree.Branches.Select(ToJson)]), BranchTable(tree));
        session.Result("stenoses", new JsonArray([.. tree.Stenoses.Select(ToJson)]), StenosisList(tree));
        if (folder is not null)
        {
            session.Result("output", folder, $"Wrote the centrelines, the lumen and the tables to {folder}.");
        }
    }

    // The arteries rest, and are at their widest, in mid diastole.
    private static int DiastolicBin(Session session, Volume volume)
    {
        const double Diastasis = 0.75;
        int nearest = (int)Math.Round(Diastasis * volume.Bins) % volume.Bins;
        if (volume.Bins > 1)
        {
            session.Note(
                $"Measuring bin {nearest} of {volume.Bins}, at phase {(double)nearest / volume.Bins:0.##}; --bin chooses another."
            );
        }

        return nearest;
    }

    private static JsonArray Rounded(IEnumerable<double> values) =>
        Session.Array(values.Select(value => Math.Round(value, 3)));

    private static JsonObject ToJson(ArteryBranch branch) =>
        new()
        {
            ["parent"] = branch.Parent,
            ["lengthMm"] = Math.Round(branch.LengthMm, 2),
            ["pointsMm"] = new JsonArray([.. branch.PointsMm.Select(point => Rounded(point.ToArray()))]),
            ["diametersMm"] = Rounded(branch.DiametersMm),
            ["graded"] = new JsonArray([.. branch.IsGraded.Select(graded => JsonValue.Create(graded))]),
        };

    private static JsonObject ToJson(Stenosis stenosis) =>
        new()
        {
            ["branch"] = stenosis.Branch,
            ["positionMm"] = Rounded(stenosis.PositionMm.ToArray()),
            ["distanceMm"] = Math.Round(stenosis.DistanceMm, 2),
            ["minimalDiameterMm"] = Math.Round(stenosis.MinimalDiameterMm, 3),
            ["referenceDiameterMm"] = Math.Round(stenosis.ReferenceDiameterMm, 3),
            ["diameterStenosisPercent"] = Math.Round(stenosis.DiameterStenosisPercent, 2),
            ["lengthMm"] = Math.Round(stenosis.LengthMm, 2),
            ["viewDegrees"] = Rounded([stenosis.BestView.PrimaryDegrees, stenosis.BestView.SecondaryDegrees]),
            ["foreshorteningPercent"] = Math.Round(stenosis.BestView.ForeshorteningPercent, 2),
            ["overlapPercent"] = Math.Round(stenosis.BestView.OverlapPercent, 2),
        };

    private static string BranchTable(ArteryTree tree)
    {
        IEnumerable<string> rows = tree.Branches.Select(
            (branch, n) =>
                $"{n, 6} {branch.Parent?.ToString() ?? "ostium", 7} {branch.LengthMm, 5:0} mm {branch.DiametersMm.Average(), 11:0.0} mm {branch.UngradedMm, 6:0} mm"
        );
        return string.Join('\n', rows.Prepend("Branch    From   Length  Mean diameter  Ungraded"));
    }

    private static string StenosisList(ArteryTree tree)
    {
        IEnumerable<string> lines = tree.Stenoses.Select(stenosis =>
            $"Stenosis of {stenosis.DiameterStenosisPercent:0}% in branch {stenosis.Branch} at {stenosis.DistanceMm:0} mm: "
            + $"{stenosis.MinimalDiameterMm:0.00} of {stenosis.ReferenceDiameterMm:0.00} mm, {stenosis.LengthMm:0.0} mm long.\n"
            + $"  Best view: {stenosis.BestView.Name}."
        );
        return string.Join(
            '\n',
            lines.DefaultIfEmpty($"No stenosis of {StenosisFinder.LeastPercent}% or more was found.")
        );
    }
}
