using System.Text.RegularExpressions;
using CardiacCuda.Imaging;
using CardiacCuda.IO.Images;

namespace CardiacCuda.IO;

/// <summary>A folder's images, sorted by their names into frames, dark fields, flat fields and strays.</summary>
/// <remarks>The frames are the commonest pattern of name, and any other that is more than a tenth as common.</remarks>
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

        PictureFrames frames = open(Frames);

        // A volume beside the frames is most likely an earlier result.
        string[] doubtful = Array.FindAll(Strays, file => !SliceImage.Handles(file) || SliceImage.Handles(Frames[0]));
        return new(frames)
        {
            PixelsToMm = frames.PixelsToMm,
            Dark = Field(Darks),
            Flat = Field(Flats),
            FieldNames = Names([.. Darks, .. Flats]),
            Warnings =
                doubtful.Length == 0
                    ? []
                    : [$"images that are not named like its frames were left out: {Names(doubtful)}."],
        };
    }

    private static string Names(string[] files) =>
        string.Join(", ", files.Take(4).Select(Path.GetFileName)) + (files.Length > 4 ? ", …" : "");

    [GeneratedRegex(@"dark|dunkel|(?<![a-z])(di|df|dc|drk|offset)(?![a-z])")]
    private static partial Regex DarkWord();

    [GeneratedRegex(
        @"flat|white|bright|open.?beam|air.?scan|(?<![a-z])(io|ff|ob|air|gain|blank|flood|ref|refhst|reference|hell)(?![a-z])|^i#[._]"
    )]
    private static partial Regex FlatWord();
}
