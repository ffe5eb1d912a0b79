using System.Globalization;
using System.IO.Compression;
using System.Text;
using CardiacCuda.Geometry;

namespace CardiacCuda.IO.Images;

/// <summary>Teem's NRRD: a text header with the samples after it (.nrrd) or in a file beside it (.nhdr).</summary>
internal static class Nrrd
{
    public static DenseImage Open(string path)
    {
        FileStream file = InputFile.Open(path);
        try
        {
            var fields = new NrrdHeader(path, file);
            (ImageHeader header, bool interleaved) = fields.Image();
            string encoding = fields.Word("encoding");
            bool isText = encoding is "ascii" or "text" or "txt";
            if (!isText && encoding is not ("raw" or "gzip" or "gz"))
            {
                throw InvalidInputException.In(
                    path,
                    $"its encoding '{InputFile.Excerpt(encoding)}' is not supported; raw, ascii and gzip are."
                );
            }

            file.Position = fields.End;
            if (fields.DataFile is string name)
            {
                file.Dispose();
                name = InputFile.Beside(path, name);
                file = File.Exists(name)
                    ? InputFile.Open(name)
                    : throw InvalidInputException.In(
                        path,
                        $"its data file {name} does not exist; only a single one is supported."
                    );
            }

            SkipLines(file, fields.Whole("lineskip"));
            long skip = fields.Whole("byteskip");
            if (isText)
            {
                file.Position = Math.Min(file.Position + Math.Max(skip, 0), file.Length);
                SampleType parsed = header.Type.IsInteger() ? SampleType.Int64 : SampleType.Float64;
                header = header with { Type = parsed, BigEndian = false };
                return new(path, header, file, 0, text => new TextSamples(text, parsed))
                {
                    IsInterleaved = interleaved,
                };
            }

            if (encoding != "raw")
            {
                return new(path, header, file, skip, stream => new GZipStream(stream, CompressionMode.Decompress))
                {
                    IsInterleaved = interleaved,
                };
            }

            // A skip of -1 says that the samples end the file.
            long start =
                skip < 0
                    ? Math.Max(file.Length - (header.SliceBytes * header.Slices), file.Position)
                    : file.Position + skip;
            return new(path, header, file, start, null) { IsInterleaved = interleaved };
        }
        catch
        {
            file.Dispose();
            throw;
        }
    }

    public static void Write(string path, ImageHeader header, Action<Stream> writeSamples)
    {
        string? raw = OutputFile.DataPath(path);
        static string Vector(Vector3D v) =>
            $"({string.Join(',', v.ToArray().Select(value => (value + 0).ToString(CultureInfo.InvariantCulture)))})";
        (int dimensions, Matrix3 steps) = (header.IsFourD ? 4 : 3, header.Axes.Transposed);
        OutputFile.WriteHeaded(
            path,
            raw,
            Encoding.UTF8.GetBytes(
                string.Join(
                    '\n',
                    "NRRD0004",
                    $"type: {NrrdHeader.NameOf(header.Type)}",
                    $"dimension: {dimensions}",
                    "space: left-posterior-superior",
                    $"sizes: {string.Join(' ', header.Size[..dimensions])}",
                    $"space directions: {Vector(steps.A)} {Vector(steps.B)} {Vector(steps.C)}{(header.IsFourD ? " none" : "")}",
                    $"kinds: domain domain domain{(header.IsFourD ? " list" : "")}",
                    "endian: little",
                    "encoding: raw",
                    $"space origin: {Vector(header.Origin)}",
                    raw is null ? "\n" : $"data file: {OutputFile.NameInHeader(raw)}\n"
                )
            ),
            writeSamples
        );
    }

    private static void SkipLines(FileStream file, long lines)
    {
        while (lines > 0 && file.ReadByte() is >= 0 and int letter)
        {
            lines -= letter == '\n' ? 1 : 0;
        }
    }
}
