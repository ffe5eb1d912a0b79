using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace CardiacCuda.Reports;

/// <summary>One HTML page that holds all it shows and fetches nothing.</summary>
/// <remarks>What came from the user is in the page only as JSON, which the script sets as text, and as the encoded title.</remarks>
internal sealed class ReportPage
{
    public List<ReportSection> Sections { get; } = [];

    public ReportSection Add(string verb, string[] command)
    {
        Sections.Add(
            new(command)
            {
                Title = verb switch
                {
                    "gate" => "Gating",
                    "function" => "The left ventricle",
                    "arteries" => "The arteries' lumen",
                    _ => "Reconstruction",
                },
            }
        );
        return Sections[^1];
    }

    public void Write(Stream stream, string title, string version)
    {
        foreach (
            (int n, string part) in Encoding
                .UTF8.GetString(Resource("report.html"))
                .Split(["{{", "}}"], StringSplitOptions.None)
                .Index()
        )
        {
            if (part == "data")
            {
                // The default encoder escapes < and &, so no string can end the element.
                using var json = new Utf8JsonWriter(stream);
                new JsonObject
                {
                    ["version"] = version,
                    ["folder"] = Environment.CurrentDirectory,
                    ["written"] = DateTimeOffset.Now.ToString("yyyy-MM-dd HH:mm zzz"),
                    ["sections"] = new JsonArray([.. Sections.Select(section => section.ToJson())]),
                }.WriteTo(json);
            }
            else
            {
                stream.Write(
                    n % 2 == 0 ? Encoding.UTF8.GetBytes(part)
                    : part == "title" ? Encoding.UTF8.GetBytes(WebUtility.HtmlEncode(title))
                    : Resource(part)
                );
            }
        }
    }

    private static byte[] Resource(string name)
    {
        using Stream stream = typeof(ReportPage).Assembly.GetManifestResourceStream(name)!;
        byte[] bytes = new byte[stream.Length];
        stream.ReadExactly(bytes);
        return bytes;
    }
}
