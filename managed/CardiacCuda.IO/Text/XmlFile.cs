using System.Xml;
using System.Xml.Linq;

namespace CardiacCuda.IO.Text;

/// <summary>XML without entities or anything from outside the text.</summary>
internal static class XmlFile
{
    private const int Deepest = 64;

    public static XElement Parse(string path, string text)
    {
        XmlReader Reader() =>
            XmlReader.Create(new StringReader(text.TrimStart()), new() { DtdProcessing = DtdProcessing.Ignore });
        try
        {
            using XmlReader first = Reader(),
                second = Reader();
            while (first.Read())
            {
                if (first.Depth > Deepest)
                {
                    throw InvalidInputException.In(path, $"its elements are nested more than {Deepest} deep.");
                }
            }

            return XElement.Load(second);
        }
        catch (XmlException error)
        {
            throw InvalidInputException.In(path, $"it is not well-formed XML (line {error.LineNumber}).", error);
        }
    }
}
