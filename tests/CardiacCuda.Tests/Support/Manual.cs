using System.Text.RegularExpressions;

namespace CardiacCuda.Tests.Support;

/// <summary>The README and the pages under docs/.</summary>
internal static class Manual
{
    public static string[] Pages =>
        [
            "README.md",
            .. Directory
                .GetFiles(Path.Combine(Places.Root, "docs"), "*.md")
                .Select(page => "docs/" + Path.GetFileName(page))
                .Order(),
        ];

    public static string Text(string page) => File.ReadAllText(Path.Combine(Places.Root, page));

    /// <summary>The fenced blocks of one language.</summary>
    public static string[] Blocks(string page, string language) =>
        [
            .. Regex
                .Matches(Text(page), $"^```{language}\n(.*?)^```", RegexOptions.Multiline | RegexOptions.Singleline)
                .Select(block => block.Groups[1].Value),
        ];
}
