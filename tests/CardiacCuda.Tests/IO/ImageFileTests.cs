using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using BitMiracle.LibTiff.Classic;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.PixelFormats;

namespace CardiacCuda.Tests.IO;

public sealed class ImageFileTests : IDisposable
{
    private const int Columns = 37,
        Rows = 19,
        Frames = 12;

    private static readonly ushort[] Counts =
    [
        .. Measures.Noise(Columns * Rows * Frames, 1).Select(value => (ushort)(value * 65535)),
    ];

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(0)]
    [InlineData(4 << 19)]
    [InlineData(5_000_001)]
    public void CompressionOnAnyThreadsGivesTheSameBytesWhichGzipAccepts(int length)
    {
        byte[] bytes = [.. Enumerable.Range(0, length).Select(n => (byte)(n * 31L % 1009))];
        foreach (int threads in (int[])[1, 3])
        {
            using FileStream file = File.Create(folder[$"{threads}.gz"]);
            CardiacCuda.IO.Images.ParallelGzip.Compress(file, threads, stream =>
                Array.ForEach([.. bytes.Chunk(70001)], chunk => stream.Write(chunk))
            );
        }

        Assert.Equal(File.ReadAllBytes(folder["1.gz"]), File.ReadAllBytes(folder["3.gz"]));
        Programs.Run("gzip", ["-d", folder["3.gz"]]).Succeeded();
        Assert.Equal(bytes, File.ReadAllBytes(folder["3"]));
    }

    [Theory]
    [InlineData("v.mha", 1)]
    [InlineData("v.mhd", 3)]
    [InlineData("v.nii", 3)]
    [InlineData("v.nii.gz", 1)]
    [InlineData("v.nrrd", 1)]
    [InlineData("v.nhdr", 1)]
    [InlineData("v.nrrd", 3)]
    public void NibabelAndPlastimatchFindTheSameValuesAtTheSamePlaces(string name, int bins)
    {
        using Volume volume = Marked(bins);
        volume.Save(folder[name]);
        using Volume back = VolumeFiles.Load(folder[name]);
        Assert.Equal(volume.Grid, back.Grid);
        Assert.Equal(volume.ToArray(), back.ToArray());

        Vector3D at = volume.Grid.Position(1, 2, 3);
        if (name.Contains(".nii", StringComparison.Ordinal))
        {
            string script =
                $"import nibabel as n, numpy as p; i = n.load('{folder[name]}'); assert p.allclose(i.get_qform(), i.get_sform()); "
                + $"v = (p.linalg.inv(i.affine) @ [{-at.X}, {-at.Y}, {at.Z}, 1])[:3]; print(*v.round(3), p.ravel(i.get_fdata()[1, 2, 3])[-1])";
            Assert.Equal(
                $"1.0 2.0 3.0 {volume[1, 2, 3, bins - 1]:0.0}\n",
                Programs.Run("/usr/bin/python3", ["-c", script]).Output
            );
        }

        if (bins == 1)
        {
            Assert.EndsWith(
                $"{volume[1, 2, 3]:0.000000}\n",
                Programs.Run("plastimatch", ["probe", "--location", $"{at.X} {at.Y} {at.Z}", folder[name]]).Output
            );
        }
    }

    [Fact]
    public void SwappedAndReversedAxesAreStraightened()
    {
        using Volume volume = Marked(1);
        volume.Save(folder["v.nii"]);
        string script =
            $"import nibabel as n; n.save(n.load('{folder["v.nii"]}').as_reoriented([[2, -1], [0, 1], [1, -1]]), '{folder["turned.nii"]}')";
        Assert.Equal(0, Programs.Run("/usr/bin/python3", ["-c", script]).Status);
        Assert.Equal(
            0,
            Programs
                .Run("plastimatch", ["convert", "--input", folder["turned.nii"], "--output-img", folder["turned.mha"]])
                .Status
        );
        foreach (string name in (string[])["turned.nii", "turned.mha"])
        {
            using Volume back = VolumeFiles.Load(folder[name]);
            Assert.Equal(volume.Grid, back.Grid);
            Assert.Equal(volume.ToArray(), back.ToArray());
        }
    }

    [Theory]
    [InlineData("plain")]
    [InlineData("compressed")]
    [InlineData("big-endian")]
    [InlineData("detached")]
    [InlineData("detached, compressed")]
    public void MetaImageStacksAreRead(string kind)
    {
        byte[] data = MemoryMarshal
            .AsBytes<ushort>([
                .. Counts.Select(count =>
                    kind == "big-endian" ? System.Buffers.Binary.BinaryPrimitives.ReverseEndianness(count) : count
                ),
            ])
            .ToArray();
        bool compressed = kind.EndsWith("compressed", StringComparison.Ordinal),
            detached = kind.StartsWith("detached", StringComparison.Ordinal);
        data = compressed ? Compressed(data) : data;
        byte[] header = Header(
            $"CompressedData = {compressed}\r\nElementByteOrderMSB = {kind == "big-endian"}\r\n",
            detached ? "the data.raw" : "LOCAL"
        );
        folder.Write("the data.raw", data);
        AssertHoldsCounts(detached ? folder.Write("s.mhd", header) : folder.Write("s.mha", [.. header, .. data]));
    }

    [Theory]
    [InlineData("png")]
    [InlineData("tif")]
    [InlineData("tiled.TIFF")]
    public void FoldersAreReadInNaturalOrder(string extension)
    {
        for (int frame = 0; frame < Frames; frame++)
        {
            WritePicture(folder[$"view{2.5 * frame}_a.{extension}"], frame);
        }

        folder.Write("notes.txt", "not a frame");
        folder.Write($"._view0.{extension}", "nor this");
        AssertHoldsCounts(folder.Path);
    }

    [Theory]
    [InlineData("png")]
    [InlineData("tif")]
    public void ACutPictureIsNamed(string extension)
    {
        WritePicture(folder[$"0.{extension}"], 0);
        folder.Write($"1.{extension}", File.ReadAllBytes(folder[$"0.{extension}"])[..700]);
        Measures.AssertRefused(
            () => ScanReader.Open(folder.Path).Frames.Read(1, new float[Columns * Rows]),
            $"1.{extension}",
            "damaged"
        );
    }

    [Theory]
    [InlineData("", "promises 16872 bytes")]
    [InlineData("DimSize = 16000 16000 9000000\n", "promises")]
    [InlineData("DimSize = 16000 16000 9000000\nCompressedData = True\n", "promises")]
    [InlineData("CompressedData = True\n", "damaged")]
    [InlineData("DimSize = 3 0 3\n", "3×0×3")]
    [InlineData("DimSize = 3 3\n", "DimSize")]
    [InlineData("ElementType = MET_STRING\n", "MET_STRING")]
    [InlineData("ElementSpacing = 1 0 1\n", "spacing")]
    public void ABadStackIsRefusedWithTheCause(string lines, string cause) =>
        Measures.AssertRefused(
            () =>
                ScanReader
                    .Open(
                        folder.Write(
                            "s.mha",
                            [
                                .. Header(lines, "LOCAL"),
                                .. Compressed(MemoryMarshal.AsBytes<ushort>(Counts).ToArray())[..500],
                            ]
                        )
                    )
                    .Frames.Read(0, new float[Columns * Rows]),
            "s.mha",
            cause
        );

    [Fact]
    public void AFailedOrCancelledWriteLeavesTheEarlierFile()
    {
        using Volume volume = Marked(1);
        folder.Write("v.mha", "earlier");
        Assert.Throws<OperationCanceledException>(() =>
            volume.Save(folder["v.mha"], new CancellationToken(canceled: true))
        );
        Assert.Contains(
            "v.mha",
            Assert
                .Throws<IOException>(() =>
                    OutputFile.Write(folder["v.mha"], _ => throw new IOException("No space left on device"))
                )
                .Message
        );
        Assert.Equal(["v.mha"], folder.Names);
        Assert.Equal("earlier", File.ReadAllText(folder["v.mha"]));
    }

    public void Dispose() => folder.Dispose();

    private static Volume Marked(int bins)
    {
        var volume = new Volume(new(4, 5, 6, new(0.5, 1.25, 2), new(10, -20, 30)), bins);
        for (int n = 0; n < 120 * bins; n++)
        {
            volume[n % 4, n / 4 % 5, n / 20 % 6, n / 120] = n - 40;
        }

        return volume;
    }

    private static byte[] Header(string lines, string data) =>
        Encoding.ASCII.GetBytes(
            $"NDims = 3\nDimSize = {Columns} {Rows} {Frames}\nElementType = MET_USHORT\n{lines}ElementDataFile = {data}\n"
        );

    private static byte[] Compressed(byte[] data)
    {
        using var memory = new MemoryStream();
        using (var zlib = new ZLibStream(memory, CompressionLevel.Optimal))
        {
            zlib.Write(data);
        }

        return memory.ToArray();
    }

    private static void AssertHoldsCounts(string path)
    {
        using Scan scan = ScanReader.Open(path);
        Assert.Equal(
            (Frames, Columns, Rows, true),
            (scan.Frames.Count, scan.Frames.Columns, scan.Frames.Rows, scan.Frames.IsInteger)
        );
        float[] pixels = new float[Counts.Length];
        Parallel.For(0, Frames, frame =>
            scan.Frames.Read(frame, pixels.AsSpan(frame * Columns * Rows, Columns * Rows))
        );
        Assert.Equal(Counts.Select(count => (float)count), pixels);
    }

    private static void WritePicture(string path, int frame)
    {
        byte[] bytes = MemoryMarshal.AsBytes(Counts.AsSpan(frame * Columns * Rows, Columns * Rows)).ToArray();
        if (path.EndsWith("png", StringComparison.Ordinal))
        {
            using var image = Image.LoadPixelData<L16>(bytes, Columns, Rows);
            image.SaveAsPng(
                path,
                new()
                {
                    BitDepth = SixLabors.ImageSharp.Formats.Png.PngBitDepth.Bit16,
                    ColorType = SixLabors.ImageSharp.Formats.Png.PngColorType.Grayscale,
                }
            );
            return;
        }

        bool tiled = path.Contains("tiled", StringComparison.Ordinal);
        using var tiff = Tiff.Open(path, tiled ? "wb" : "wl");
        tiff.SetField(TiffTag.IMAGEWIDTH, Columns);
        tiff.SetField(TiffTag.IMAGELENGTH, Rows);
        tiff.SetField(TiffTag.BITSPERSAMPLE, 16);
        tiff.SetField(TiffTag.PLANARCONFIG, PlanarConfig.CONTIG);
        tiff.SetField(TiffTag.PHOTOMETRIC, Photometric.MINISBLACK);
        tiff.SetField(TiffTag.COMPRESSION, Compression.LZW);
        tiff.SetField(tiled ? TiffTag.TILELENGTH : TiffTag.ROWSPERSTRIP, tiled ? 32 : 5);
        if (tiled)
        {
            tiff.SetField(TiffTag.TILEWIDTH, 16);
        }

        for (int n = 0; n < (tiled ? 3 : Rows); n++)
        {
            Assert.True(
                tiled
                    ? tiff.WriteEncodedTile(
                        n,
                        [
                            .. Enumerable
                                .Range(0, 1024)
                                .Select(b => bytes.ElementAtOrDefault((b / 32 * Columns * 2) + (n * 32) + (b % 32))),
                        ],
                        1024
                    ) > 0
                    : tiff.WriteScanline(bytes[(n * Columns * 2)..((n + 1) * Columns * 2)], n)
            );
        }
    }
}
