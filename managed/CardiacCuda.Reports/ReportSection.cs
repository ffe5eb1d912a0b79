using System.Text.Json.Nodes;
using CardiacCuda.Function;
using CardiacCuda.Gating;
using CardiacCuda.Imaging;

namespace CardiacCuda.Reports;

/// <summary>What a report shows of one command.</summary>
internal sealed class ReportSection(string[] command)
{
    private readonly List<(string Title, byte[] Png)> pictures = [];
    private JsonObject? image;

    public required string Title { get; set; }

    /// <summary>The description of the DICOM study. The patient is never named.</summary>
    public string? Study { get; set; }

    /// <summary>What the command said.</summary>
    public List<string> Lines { get; } = [];

    /// <summary>Its JSON, with the warnings and the timings.</summary>
    public JsonObject Results { get; set; } = [];

    /// <summary>Quoted for this system's usual shell.</summary>
    public static string CommandLine(IEnumerable<string> words) =>
        "cardiac "
        + string.Join(
            ' ',
            words.Select(word =>
                word.Length > 0
                && word.All(letter =>
                    char.IsAsciiLetterOrDigit(letter)
                    || (OperatingSystem.IsWindows() ? @"-_./:=\" : "-_./:=,%").Contains(
                        letter,
                        StringComparison.Ordinal
                    )
                )
                    ? word
                    : $"'{word.Replace("'", OperatingSystem.IsWindows() ? "''" : @"'\''", StringComparison.Ordinal)}'"
            )
        );

    public void AddPicture(string title, byte[] png) => pictures.Add((title, png));

    public void AddVolume(Volume volume, int threads, VentricleFunction? function = null)
    {
        image = PackedImage.Of(volume, threads);
        image["labels"] = new JsonArray([
            .. Enumerable
                .Range(0, volume.Bins)
                .Select(bin =>
                    JsonValue.Create(
                        $"phase {(double)bin / volume.Bins:0.00}{(function is null ? "" : $", {function.VolumesMl[bin]:0} ml")}"
                    )
                ),
        ]);
        if (function is not null)
        {
            static JsonArray Numbers(IEnumerable<double> values) =>
                new([.. values.Select(value => JsonValue.Create(Math.Round(value, 2)))]);
            image["meshes"] = new JsonObject
            {
                ["triangles"] = Numbers(VentricleMesh.Triangles.SelectMany(face => (double[])[face.A, face.B, face.C])),
                ["points"] = new JsonArray([
                    .. function.Meshes.Select(mesh =>
                        Numbers(mesh.Vertices.SelectMany(point => PackedImage.ToViewer(point).ToArray()))
                    ),
                ]),
                ["displacements"] = Numbers(function.DisplacementsMm),
            };
        }
    }

    /// <summary>The frames as gating saw them, to be played as a loop.</summary>
    public void AddFrames(
        Sketches sketches,
        IReadOnlyList<double> phases,
        IReadOnlyCollection<int> chosen,
        IReadOnlyList<double>? times
    )
    {
        using var frames = new Volume(new(sketches.Width, sketches.Height, 1, new(1, 1, 1)), sketches.Images.Length);
        foreach ((int frame, float[] pixels) in sketches.Images.Index())
        {
            // An orbit's sketches have their rows along the axis, and a picture starts at the top.
            for (int row = 0; row < sketches.Height; row++)
            {
                pixels
                    .AsSpan(row * sketches.Width, sketches.Width)
                    .CopyTo(
                        frames.Slice(0, frame)[
                            ((sketches.Orbit is null ? row : sketches.Height - 1 - row) * sketches.Width)..
                        ]
                    );
            }
        }

        image = PackedImage.Of(frames, 1);
        image["labels"] = new JsonArray([
            .. phases.Select(
                (phase, frame) =>
                    JsonValue.Create(
                        $"frame {frame}{(times is null ? "" : $", {times[frame]:0.00} s")}, {(double.IsNaN(phase) ? "left out" : $"phase {phase:0.00}")}{(chosen.Contains(frame) ? ", chosen" : "")}"
                    )
            ),
        ]);
        image["isFlat"] = true;
    }

    public JsonObject ToJson() =>
        new()
        {
            ["title"] = Title,
            ["study"] = Study,
            ["command"] = CommandLine(command),
            ["lines"] = new JsonArray([.. Lines.Select(line => JsonValue.Create(line))]),
            ["results"] = Results.DeepClone(),
            ["pictures"] = new JsonArray([
                .. pictures.Select(picture => new JsonObject
                {
                    ["title"] = picture.Title,
                    ["png"] = Convert.ToBase64String(picture.Png),
                }),
            ]),
            ["image"] = image?.DeepClone(),
        };
}
