namespace CardiacCuda.Tests.Cli;

/// <summary>One coarse sweep round a fast heart, shared by the tests of a collection.</summary>
public sealed class TinyScan : IDisposable
{
    public const string Collection = "tiny scan";

    private readonly TempFolder folder = new();

    public TinyScan() =>
        Programs
            .Cardiac(
                "simulate",
                "-o",
                folder.Path,
                "--protocol",
                "ventricle",
                "--binning",
                "8",
                "--photons",
                "1e6",
                "--bpm",
                "120",
                "--contrast",
                "ventricles",
                "--bins",
                "6",
                "--size",
                "56",
                "--spacing",
                "2.8"
            )
            .Succeeded();

    public string Folder => folder.Path;

    public string this[string name] => folder[name];

    /// <summary>Copies the scan's own files, without its truth.</summary>
    public void CopyTo(string other) =>
        Array.ForEach(Directory.GetFiles(Folder), file =>
            File.Copy(file, Path.Combine(Directory.CreateDirectory(other).FullName, Path.GetFileName(file)))
        );

    public void Dispose() => folder.Dispose();
}

[CollectionDefinition(TinyScan.Collection)]
public sealed class TinyScanUsers : ICollectionFixture<TinyScan>;
