namespace CardiacCuda.Tests.Support;

/// <summary>Where the checkout, its build products and the outside data are.</summary>
internal static class Places
{
    public static string Root { get; } = FindRoot();

    /// <summary>CARDIAC_TEST_FULL=1 runs the slow tests, and every patient of a cohort.</summary>
    public static bool FullCohorts => Environment.GetEnvironmentVariable("CARDIAC_TEST_FULL") == "1";

    /// <summary>Skips a test that takes long, unless all are asked for.</summary>
    public static void RequireFull(bool isSlow = true) =>
        Skip.If(isSlow && !FullCohorts, "this is slow, and runs with CARDIAC_TEST_FULL=1");

    public static string Artifact(string path) => Path.Combine(Root, "artifacts", path);

    /// <summary>A build product. The test is skipped where it is absent.</summary>
    public static string Built(string path, string command)
    {
        Skip.IfNot(Path.Exists(Artifact(path)), $"artifacts/{path} is absent; {command} makes it");
        return Artifact(path);
    }

    /// <summary>A file of the real data beside the checkout. The test is skipped where it is absent.</summary>
    public static string Data(string path)
    {
        string full = Path.GetFullPath(Path.Combine(Root, "..", "shared", "data", path));
        Skip.IfNot(Path.Exists(full), $"../shared/data/{path} is absent");
        return full;
    }

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "CardiacCuda.sln")))
        {
            folder = folder.Parent!;
        }

        return folder.FullName;
    }
}
