using System.CommandLine;
using System.Text.Json.Nodes;
using CardiacCuda.IO;
using CardiacCuda.Reports;

namespace CardiacCuda.Cli.Verbs;

internal sealed class Demo : Verb
{
    private readonly Option<string?> output = Output(
        "FOLDER",
        "Where the scans, the volumes and the report go. [default: demo]",
        required: false
    );

    public Demo()
        : base(
            "demo",
            "Simulate a heart, gate it without an ECG, reconstruct its arteries and its beat, measure both, and write the report."
        ) => Declare(output);

    public override void Run(Session session)
    {
        string folder = session.Get(output) ?? "demo";
        OutputFolder.Check(folder);
        Directory.CreateDirectory(folder);
        session.OpenDevice().Dispose();
        var page = new ReportPage();
        string In(string name) => Path.Combine(folder, name);
        JsonObject Step(string title, bool shown, params string[] command)
        {
            session.Print($"\n# {title}\n$ {ReportSection.CommandLine(command)}");
            JsonObject results = session.Timed(command[0], () =>
                session.RunInner(command, shown ? page : null, quiet: false)
            );
            if (shown)
            {
                page.Sections[^1].Title = title;
            }

            return results;
        }

        Step(
            "A sweep with contrast agent in the coronary arteries, while the patient breathes",
            false,
            "simulate",
            "-o",
            In("arteries-scan"),
            "--contrast",
            "coronaries",
            "--stenosis",
            "60",
            "--breathing",
            "3",
            "--binning",
            "2",
            "--photons",
            "200000",
            "--size",
            "32",
            "--bins",
            "1"
        );
        JsonObject gate = Step("Gating without an ECG", true, "gate", In("arteries-scan"), "--method", "image");
        JsonObject arteries = Step(
            "The coronary arteries",
            true,
            "reconstruct",
            In("arteries-scan"),
            "--method",
            "moco",
            "--gating",
            "image",
            "--size",
            "192",
            "--spacing",
            "0.7",
            "-o",
            In("arteries.nii"),
            "--picture",
            In("arteries.png")
        );
        JsonObject lumen = Step("The stenosis", true, "arteries", In("arteries.nii"), "-o", In("arteries"));
        Step(
            "A sweep with contrast agent in the ventricles, paced fast",
            false,
            "simulate",
            "-o",
            In("ventricle-scan"),
            "--protocol",
            "ventricle",
            "--contrast",
            "ventricles",
            "--anatomy",
            "lifelike",
            "--bpm",
            "120",
            "--binning",
            "4",
            "--photons",
            "800000",
            "--size",
            "32",
            "--bins",
            "1"
        );
        JsonObject beat = Step(
            "The beating heart",
            true,
            "reconstruct",
            In("ventricle-scan"),
            "--method",
            "tv4d",
            "--size",
            "88",
            "--spacing",
            "2",
            "-o",
            In("beat.nii")
        );
        JsonObject function = Step("The left ventricle", true, "function", In("beat.nii"), "-o", In("function"));

        session.Result("bestPhase", gate["phase"]!.DeepClone());
        session.Result("arteries", arteries["output"]!.DeepClone());
        session.Result("picture", arteries["picture"]!.DeepClone());
        session.Result("stenoses", lumen["stenoses"]!.DeepClone());
        session.Result("beat", beat["output"]!.DeepClone());
        session.Result("ejectionFractionPercent", function["ejectionFractionPercent"]!.DeepClone(), "");
        ReportFile.Write(session, In("report.html"), page);
        session.Print($"That took {session.Elapsed.TotalSeconds:0} s. Open the report in a browser.");
    }
}
