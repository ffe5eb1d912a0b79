using System.Text.RegularExpressions;
using CardiacCuda.Corrections;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO;

/// <summary>A folder's images, sorted by their names into frames, dark fields, flat fields and strays.</summary>
/// <remarks>
/// The frames are the commonest pattern of name, and any other that is more than a tenth as common and shows something.
/// </remarks>
internal sealed partial class FrameFolder
{
    private const int StrayShare = 10;

    /// <param name="images">The files of all formats that could be frames, in their order.</param>
    public FrameFolder(string[] images)
    {
        Dictionary<string, int> counts = images.CountBy(NaturalOrder.Pattern).ToDictionary();
        bool IsField(string pattern) => DarkWord().IsMatch(pattern) || FlatWord().IsMatch(pattern);

        // Frames may have such a word in their own names, as in flat_panel_001.
        string usual = counts.Keys.MaxBy(pattern => (double)counts[pattern] / (IsField(pattern) ? 4 : 1)) ?? "";
        int most = counts.GetValueOrDefault(usual);
        bool Has(Regex word, string file) => word.Count(NaturalOrder.Pattern(file)) > word.Count(usual);

        Darks = Array.FindAll(images, file => Has(DarkWord(), file));
        Flats = [.. images.Except(Darks).Where(file => Has(FlatWord(), file))];
        string[] rest = [.. images.Except(Darks).Except(Flats)];
        bool IsOtherKind(string file) => most > 1 && PictureFrames.Handles(file) != PictureFrames.Handles(usual);
        Frames = Array.FindAll(rest, file =>
            StrayShare * counts[NaturalOrder.Pattern(file)] > most && !IsOtherKind(file)
        );
        Strays = [.. rest.Except(Frames)];
    }

    public string[] Frames { get; }

    public string[] Darks { get; }

    public string[] Flats { get; }

    public string[] Strays { get; }

    /// <summary>The frames, with the fields that lie among them.</summary>
    public StoredScan Open(Func<string[], PictureFrames> open)
    {
        Func<Image2D>? Field(string[] files)
        {
            Image2D Mean()
            {
                using FrameSource field =
                    files is [string only] && ImagePicture.Handles(only)
                        ? StackFrames.Of(ImagePicture.OpenImage(only))
                        : open(files);
                return field.Mean();
            }

            Array.ForEach(files, InputGuard.Reading);
            return files.Length == 0 ? null : Mean;
        }

        string[] blank = Blank(open);
        string[] shown = [.. Frames.Except(blank)];
        PictureFrames frames = open(shown);
        if (frames.LooksSwapped())
        {
            throw InvalidInputException.In(
                frames.Source,
                "its frames are noise in the byte order that their headers state, and images in the other; correct the headers."
            );
        }

        // A volume beside the frames is most likely an earlier result.
        string[] doubtful = Array.FindAll(Strays, file => !SliceImage.Handles(file) || SliceImage.Handles(Frames[0]));
        string[] firsts = [.. shown.DistinctBy(NaturalOrder.Pattern)];
        string?[] warnings =
        [
            doubtful.Length == 0
                ? null
                : $"images that are not named like its frames were left out: {Names(doubtful)}.",
            blank.Length == 0
                ? null
                : $"images of other names that show no object were left out: {Names(blank)}; if they are dark or flat fields, name them (--dark, --flat).",
            firsts.Length < 2
                ? null
                : $"its frames are named in {firsts.Length} ways, and all were taken, in the order of their names: {Names(firsts)}.",
        ];
        return new(frames)
        {
            PixelsToMm = frames.PixelsToMm,
            Dark = Field(Darks),
            Flat = Field(Flats),
            FieldNames = Names([.. Darks, .. Flats]),
            Warnings = [.. warnings.OfType<string>()],
        };
    }

    // The range of a first frame's values, without its noise and its defects.
    private static double Contrast(FrameSource source)
    {
        using FrameSource frames = source;
        float[] pixels = new float[frames.Pixels];
        frames.Read(0, pixels);
        float[] levels = new Thumbnail(pixels, frames.Columns, frames.Rows).Values;
        Array.Sort(levels);
        int outliers = levels.Length / 50;
        return levels[^(1 + outliers)] - levels[outliers];
    }

    // Dark and flat fields under names that do not say so have far less contrast than the frames.
    private string[] Blank(Func<string[], PictureFrames> open)
    {
        const double LeastShareOfContrast = 0.25;
        string[][] patterns = [.. Frames.GroupBy(NaturalOrder.Pattern).Select(files => files.ToArray())];
        if (patterns.Length < 2)
        {
            return [];
        }

        double[] contrasts = Array.ConvertAll(patterns, files => Contrast(open([files[0]])));
        double least = LeastShareOfContrast * contrasts.Max();
        return [.. patterns.Where((_, n) => contrasts[n] < least).SelectMany(files => files)];
    }

    private static string Names(string[] files) =>
        string.Join(", ", files.Take(4).Select(Path.GetFileName)) + (files.Length > 4 ? ", …" : "");

    [GeneratedRegex(@"dark|dunkel|(?<![a-z])(di|df|dc|drk|offset)(?![a-z])")]
    private static partial Regex DarkWord();

    [GeneratedRegex(
        @"flat|white|bright|open.?beam|air.?scan|(?<![a-z])(io|ff|ob|air|gain|blank|flood|refs?|refhst|reference|hell)(?![a-z])|^i#[._]"
    )]
    private static partial Regex FlatWord();
}
