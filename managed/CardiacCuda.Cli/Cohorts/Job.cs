using System.CommandLine;
using System.Text.RegularExpressions;
using CardiacCuda.Cli.Verbs;
using CardiacCuda.IO;

namespace CardiacCuda.Cli.Cohorts;

/// <summary>One scan of a manifest, and the commands that its settings stand for.</summary>
/// <param name="Name">That of its folder among the results.</param>
/// <param name="Settings">As the manifest has them.</param>
/// <param name="ManifestPath">Where relative paths start.</param>
/// <param name="Folder">Where its results go.</param>
internal sealed partial record Job(
    string Name,
    IReadOnlyDictionary<string, string> Settings,
    string ManifestPath,
    string Folder
)
{
    private static readonly string[] Formats = ["nii.gz", "nii", "mha", "nrrd", "dicom"];
    private static readonly (string Key, string Name)[] Extras = [("picture", "picture.png"), ("warps", "warps.json")];
    private static readonly string[] OwnKeys =
    [
        "scan",
        "name",
        "format",
        "function",
        "arteries",
        "report",
        "picture",
        "warps",
    ];
    private static readonly Dictionary<string, Option> ReconstructOptions = OptionsOf(new Reconstruct()),
        FunctionOptions = OptionsOf(new MeasureFunction()),
        ArteryOptions = OptionsOf(new MeasureArteries());

    public string Scan => Settings["scan"];

    public string Volume =>
        Path.Combine(
            Folder,
            (Settings.GetValueOrDefault("format") ?? Formats[0]).TrimStart('.').ToLowerInvariant() switch
            {
                "dicom" => "dicom" + Path.DirectorySeparatorChar,
                string format when Formats.Contains(format) => "volume." + format,
                string other => throw new InvalidInputException(
                    $"format takes {string.Join(", ", Formats)}, not '{other}'."
                ),
            }
        );

    public string? ReportPath => IsOn("report") ? Path.Combine(Folder, "report.html") : null;

    /// <summary>The files that its settings name.</summary>
    public IEnumerable<string> NamedInputs =>
        Settings
            .Where(setting =>
                setting.Key == "scan"
                || ReconstructOptions
                    .GetValueOrDefault(setting.Key)
                    ?.HelpName?.StartsWith("FILE", StringComparison.Ordinal) == true
            )
            .Select(setting => InputFile.Beside(ManifestPath, setting.Value));

    /// <summary>What its reconstruction writes.</summary>
    public string[] Reconstructed =>
        [Volume, .. Extras.Where(extra => IsOn(extra.Key)).Select(extra => Path.Combine(Folder, extra.Name))];

    /// <summary>What it writes.</summary>
    public string[] Outputs =>
        [
            .. Reconstructed,
            .. Measurements.Select(step => step.Folder),
            .. ReportPath is string report ? [report] : Array.Empty<string>(),
        ];

    /// <summary>Those of reconstruct, and of function and arteries where they are asked for.</summary>
    public string[][] Commands =>
        [
            [
                "reconstruct",
                Located(Scan),
                "-o",
                Volume,
                .. Arguments(ReconstructOptions),
                .. Extras
                    .Where(extra => IsOn(extra.Key))
                    .SelectMany(extra => (string[])["--" + extra.Key, Path.Combine(Folder, extra.Name)]),
            ],
            .. Measurements.Select(step =>
                (string[])[step.Verb, Volume, "-o", step.Folder, .. Arguments(step.Options)]
            ),
        ];

    private IEnumerable<(string Verb, string Folder, Dictionary<string, Option> Options)> Measurements
    {
        get
        {
            if (IsOn("function"))
            {
                yield return ("function", FunctionFolder, FunctionOptions);
            }

            if (IsOn("arteries"))
            {
                yield return ("arteries", Path.Combine(Folder, "arteries"), ArteryOptions);
            }
        }
    }

    private string FunctionFolder =>
        Settings.ContainsKey("bins")
        || "tv4d".Equals(Settings.GetValueOrDefault("method"), StringComparison.OrdinalIgnoreCase)
            ? Path.Combine(Folder, "function")
            : throw new InvalidInputException("function needs a 4-D image; set method to tv4d, or give bins.");

    /// <summary>The manifest's jobs. A misspelt setting refuses them all, and a wrong value only its own.</summary>
    public static Job[] Read(string manifest, string folder, Action<string>? warn = null)
    {
        List<Dictionary<string, string>> scans = Manifest.Read(manifest);
        string[] known = [.. OwnKeys, .. ReconstructOptions.Keys, .. FunctionOptions.Keys, .. ArteryOptions.Keys];
        foreach (
            string unknown in scans.SelectMany(scan => scan.Keys).Except(known).Where(key => !Remark().IsMatch(key))
        )
        {
            RequireNoSetting(manifest, unknown, known);
            warn?.Invoke(
                InvalidInputException.About(manifest, $"'{unknown}' is no setting of a scan, and is ignored.")
            );
        }

        if (scans.FindIndex(scan => scan.GetValueOrDefault("scan") is null or "") is >= 0 and int bare)
        {
            throw InvalidInputException.In(manifest, $"entry {bare + 1} has no 'scan'.");
        }

        // A scan without a name takes its file's, with as many of its folders as tell it from the others.
        string[][] steps =
        [
            .. scans.Select(scan =>
                Extension()
                    .Replace(scan["scan"].TrimEnd('/', '\\'), "")
                    .Split('/', '\\', ':')
                    .Where(step => step.Trim('.').Length > 0)
                    .DefaultIfEmpty("scan")
                    .ToArray()
            ),
        ];
        string Tail(int n, int count) => string.Join('-', steps[n].TakeLast(count)).TrimStart('.');
        int depth = Enumerable
            .Range(1, steps.Max(path => path.Length))
            .MaxBy(count => steps.Select((_, n) => Tail(n, count)).Distinct(StringComparer.OrdinalIgnoreCase).Count());
        string[] names = [.. scans.Select((scan, n) => scan.GetValueOrDefault("name") ?? Tail(n, depth))];
        if (
            Array.Find(names, name =>
                name is "" or ['.', ..] or Batch.TableName
                || name.AsSpan().ContainsAny("/\\")
                || name.Any(char.IsControl)
            )
            is string unfit
        )
        {
            throw InvalidInputException.In(
                manifest,
                $"'{unfit}' cannot name a folder of results; give that scan another 'name'."
            );
        }

        return
            names.GroupBy(name => name, StringComparer.OrdinalIgnoreCase).FirstOrDefault(same => same.Count() > 1)
                is { } twice
            ? throw InvalidInputException.In(
                manifest,
                $"two scans would be written to '{twice.Key}'; give each its own 'name'."
            )
            :
            [
                .. scans.Select(
                    (scan, n) =>
                        new Job(
                            names[n],
                            scan,
                            Path.GetFullPath(manifest),
                            Path.GetFullPath(Path.Combine(folder, names[n]))
                        )
                ),
            ];
    }

    // A column of the user's own is ignored, but one that is nearly a setting was meant to have an effect.
    private static void RequireNoSetting(string manifest, string unknown, string[] known)
    {
        string[] batchOwn = ["output", "split", "device", "threads", "memory", "json"];
        int typos = unknown.Length > 5 ? 2 : 1;
        string? meant = Array.Find(known, key => ScanJson.Distance(key, InputFile.Excerpt(unknown)) <= typos);
        if (meant is not null || batchOwn.Contains(unknown))
        {
            string hint = meant is null ? "" : $", though '{meant}' is";
            throw InvalidInputException.In(
                manifest,
                $"'{unknown}' is no setting of a scan{hint}; settings are named as the options of 'cardiac reconstruct --help', and a name that starts with # is ignored."
            );
        }
    }

    // Where to compute is the batch's to say, and where to write the job's.
    private static Dictionary<string, Option> OptionsOf(Verb verb) =>
        verb
            .Options.Except([verb.Device, verb.Threads, verb.Memory, verb.Json])
            .Select(option => (Key: option.Name[2..], Option: option))
            .Where(entry => entry.Key is not ("output" or "split") && !OwnKeys.Contains(entry.Key))
            .ToDictionary();

    [GeneratedRegex(@"([/\\]scan\.json|(\.[a-z][a-z0-9]{1,4})?(\.gz)?)$", RegexOptions.IgnoreCase)]
    private static partial Regex Extension();

    [GeneratedRegex("^(remarks?|comments?|notes?|description|bemerkung(en)?|kommentar|date|sex|age|site)$")]
    private static partial Regex Remark();

    [GeneratedRegex(@"^-?\d+,\d+$")]
    private static partial Regex DecimalComma();

    private string Located(string path) => Path.GetFullPath(InputFile.Beside(ManifestPath, path));

    private bool IsOn(string key) =>
        Settings.GetValueOrDefault(key)?.ToLowerInvariant() switch
        {
            // Spreadsheets save true and false in their own language.
            "true"
            or "yes"
            or "y"
            or "1"
            or "x"
            or "wahr"
            or "vrai"
            or "verdadero"
            or "verdadeiro"
            or "vero"
            or "waar" => true,
            null or "false" or "no" or "n" or "0" or "falsch" or "faux" or "falso" or "onwaar" => false,
            _ => throw new InvalidInputException($"{key} takes yes or no, not '{Settings[key]}'."),
        };

    private IEnumerable<string> Arguments(Dictionary<string, Option> options) =>
        Settings
            .Keys.Where(options.ContainsKey)
            .Order(StringComparer.Ordinal)
            .SelectMany(key =>
            {
                (Option option, string value) = (options[key], Settings[key]);
                return option.ValueType == typeof(bool)
                    ? (IsOn(key) ? [option.Name] : Array.Empty<string>())
                    :
                    [
                        option.Name,
                        option.HelpName!.StartsWith("FILE", StringComparison.Ordinal) && value != "auto"
                            ? Located(value)
                        : option.HelpName == "yes|no" ? (IsOn(key) ? "yes" : "no")
                        : key == "lead" ? value
                        : key != "detector" && DecimalComma().IsMatch(value) ? value.Replace(',', '.')
                        : value.ToLowerInvariant(),
                    ];
            });
}
