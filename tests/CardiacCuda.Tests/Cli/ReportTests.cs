using System.Text.Json.Nodes;
using PuppeteerSharp;
using SixLabors.ImageSharp.PixelFormats;

namespace CardiacCuda.Tests.Cli;

/// <summary>The reports in Chromium. Its screenshots stay in artifacts/screenshots.</summary>
[Collection(TinyScan.Collection)]
public sealed class ReportTests(TinyScan scan) : IDisposable
{
    private const string Markup = "<img src=x onerror=alert(1)>&amp;'\"{{data}}";

    private readonly TempFolder folder = new();
    private readonly List<string> faults = [];

    [SkippableFact]
    public async Task TheReportsWorkOfflineAndKeepNamesAsText()
    {
        // The slash of the closing tag is that of a path.
        string hostile = folder[$"{Markup}</script><!--"];
        scan.CopyTo(hostile);
        JsonNode made = Programs
            .Cardiac(
                "reconstruct",
                hostile,
                "--bins",
                "3",
                "--size",
                "48",
                "--spacing",
                "3",
                "-o",
                folder["v.nii"],
                "--report",
                folder[Markup + ".html"],
                "--json"
            )
            .Json;
        Assert.Equal(folder[Markup + ".html"], (string)made["report"]!);
        Programs.Cardiac("gate", scan.Folder, "--method", "ecg", "--report", folder["gate.html"]).Succeeded();
        JsonNode function = Programs
            .Cardiac("function", scan["truth/volumes.mha"], "--report", folder["function.html"], "--json")
            .Json;

        await using IBrowser browser = await Launch();
        IPage page = await Open(browser, Markup + ".html", "reconstruct");
        Assert.StartsWith(Markup, await page.GetTitleAsync());
        Assert.Equal(
            hostile,
            Programs.Shell(".", $"cardiac() {{ printf %s \"$2\"; }}; {await Text(page, ".command")}").Output
        );
        Assert.Equal(
            ["Gating"],
            await page.EvaluateExpressionAsync<string[]>(
                "[...document.images].map(image => image.naturalWidth > 0 ? image.alt : '')"
            )
        );
        Assert.Equal(
            made["warnings"]!.AsArray().Select(warning => (string)warning!),
            await page.EvaluateExpressionAsync<string[]>(
                "[...document.querySelectorAll('.warning')].map(p => p.textContent)"
            )
        );
        Assert.Contains("backproject", await Text(page, "main"));
        await AssertChanges(page, ".slices", () => Slide(page, "Level", 900));
        await AssertChanges(page, ".slices", () => Slide(page, "Cine", 1));
        await AssertChanges(page, ".solid", () => Slide(page, "3-D from", 0));

        // What the viewer reads under the pointer is the volume's value at the place that it names.
        BoundingBox box = await (await page.QuerySelectorAsync(".slices")).BoundingBoxAsync();
        await AssertChanges(page, ".slices", () =>
            page.Mouse.ClickAsync(box.X + (box.Width * 0.21m), box.Y + (box.Height * 0.4m))
        );
        double[] reading =
        [
            .. (await Text(page, ".reading"))
                .Split([" at ", ", ", " mm"], StringSplitOptions.RemoveEmptyEntries)
                .Select(double.Parse),
        ];
        using Volume volume = VolumeFiles.Load(folder["v.nii"]);
        Vector3D index = volume.Grid.IndexOf(new(reading[1], reading[2], reading[3]));
        Assert.Equal(
            volume[(int)Math.Round(index.X), (int)Math.Round(index.Y), (int)Math.Round(index.Z), 1],
            reading[0],
            3.0
        );

        page = await Open(browser, "gate.html", "gate");
        Assert.Contains("Heart rate", await Text(page, ".figures"));
        await AssertChanges(page, ".slices", () => Slide(page, "Cine", 70));
        await page.ClickAsync(".play");
        await page.WaitForExpressionAsync("document.querySelector('[name=Cine]').value != 70");

        page = await Open(browser, "function.html", "function");
        Assert.Contains(
            $"{Math.Round((double)function["ejectionFractionPercent"]!, 1, MidpointRounding.AwayFromZero)}"[..2],
            await Text(page, ".figures b")
        );
        await AssertChanges(page, ".solid", () => Slide(page, "Cine", 2));
        Assert.Empty(faults);
    }

    [SkippableFact]
    public async Task TheArteriesTurnToTheBestView()
    {
        using Volume volume = TubePhantom.Tree(0.6).Image();
        volume.Save(folder["tree.nii"]);
        JsonNode result = Programs
            .Cardiac("arteries", folder["tree.nii"], "--report", folder["arteries.html"], "--json")
            .Json;
        JsonNode stenosis = result["stenoses"]![0]!;

        await using IBrowser browser = await Launch();
        IPage page = await Open(browser, "arteries.html", "arteries");
        Assert.Equal(
            $"{(double)stenosis["diameterStenosisPercent"]!:0}%",
            await Text(page, ".stenoses td:nth-child(2)")
        );
        Assert.Equal(
            ["Views of stenosis 1", "Branch 0, from the ostium", "Branch 1, from branch 0", "Branch 2, from branch 0"],
            await page.EvaluateExpressionAsync<string[]>(
                "[...document.images].map(image => image.naturalWidth > 0 ? image.alt : '')"
            )
        );
        await AssertChanges(page, ".tree", () => Slide(page, "Secondary", 80));
        await AssertChanges(page, ".tree", () => page.ClickAsync(".stenoses button"));
        Assert.Equal(
            stenosis["viewDegrees"]!.AsArray().Select(angle => (double)angle!),
            await page.EvaluateExpressionAsync<double[]>(
                "[...document.querySelectorAll('.arteries input')].map(input => input.valueAsNumber)"
            )
        );
        Assert.Empty(faults);
    }

    [Theory]
    [InlineData("report.pdf", "reports are written as .html")]
    [InlineData("absent/report.html", "its folder does not exist")]
    public void AReportThatCannotBeWrittenIsRefusedBeforeAnyWork(string name, string cause)
    {
        Programs
            .Cardiac("reconstruct", scan.Folder, "-o", folder["v.nii"], "--report", folder[name])
            .AssertRefused(cause);
        Assert.Empty(folder.Names);
    }

    public void Dispose() => folder.Dispose();

    private static Task<IBrowser> Launch() =>
        Puppeteer.LaunchAsync(
            new()
            {
                ExecutablePath = Programs.Installed("chromium"),
                Timeout = 120_000,
                DefaultViewport = new() { Width = 1200, Height = 1100 },
                Args =
                [
                    "--use-angle=swiftshader",
                    "--enable-unsafe-swiftshader",
                    "--disable-component-update",
                    "--no-proxy-server",
                    "--host-resolver-rules=\"MAP * ~NOTFOUND\"",
                    .. Environment.IsPrivilegedProcess ? ["--no-sandbox"] : Array.Empty<string>(),
                ],
            }
        );

    private static Task<string> Text(IPage page, string selector) =>
        page.EvaluateFunctionAsync<string>("selector => document.querySelector(selector).textContent", selector);

    private static Task Slide(IPage page, string name, double value) =>
        page.EvaluateFunctionAsync(
            "(name, value) => Object.assign(document.getElementsByName(name)[0], { value }).dispatchEvent(new Event('input'))",
            name,
            value
        );

    private static async Task AssertChanges(IPage page, string selector, Func<Task> action)
    {
        async Task<byte[]> Look()
        {
            using var image = SixLabors.ImageSharp.Image.Load<L8>(
                await (await page.QuerySelectorAsync(selector)).ScreenshotDataAsync(
                    new() { CaptureBeyondViewport = false }
                )
            );
            byte[] greys = new byte[image.Width * image.Height];
            image.CopyPixelDataTo(greys);
            return greys;
        }

        byte[] before = await Look();
        await action();
        Assert.True(before.Distinct().Count() > 30, "the view is blank");
        Assert.True(
            before.Zip(await Look()).Count(pixel => Math.Abs(pixel.First - pixel.Second) > 8) > before.Length / 50,
            "the view did not change"
        );
    }

    private async Task<IPage> Open(IBrowser browser, string file, string name)
    {
        IPage page = await browser.NewPageAsync();
        page.DefaultTimeout = 120_000;
        page.PageError += (_, error) => faults.Add(error.Message);
        page.Dialog += (_, dialog) => faults.Add(dialog.Dialog.Message);
        page.Console += (_, line) => faults.AddRange(line.Message.Type == ConsoleType.Error ? [line.Message.Text] : []);
        page.Request += (_, sent) =>
            faults.AddRange(
                sent.Request.IsNavigationRequest || sent.Request.Url.Split(':')[0] is "data" or "blob"
                    ? []
                    : [sent.Request.Url]
            );
        await page.GoToAsync($"file://{folder.Path}/{Uri.EscapeDataString(file)}");
        await page.WaitForSelectorAsync("[data-ready]");
        await page.ScreenshotAsync(
            Path.Combine(Directory.CreateDirectory(Places.Artifact("screenshots")).FullName, name + ".png")
        );
        return page;
    }
}
