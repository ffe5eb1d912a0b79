using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using CardiacCuda.Motion;

namespace CardiacCuda.Tests.IO;

public sealed class MotionFileTests : IDisposable
{
    private const string Header =
        "NDims = 4\nDimSize = 2 2 2 1\nElementNumberOfChannels = 3\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n";

    private readonly TempFolder folder = new();

    [Fact]
    public void FieldsComeBackAsTheyWereSaved()
    {
        var fields = new DisplacementFields(new Grid(3, 4, 2, new(5, 6, 7.5), new(1, -2, 30)), 2);
        Measures.Noise(72, 1).CopyTo(fields.Field(1));
        fields.Save(folder["m.mha"]);
        DisplacementFields read = MotionFile.Read(folder["m.mha"]);
        Assert.Equal(fields.Lattice, read.Lattice);
        Assert.Equal(new float[72], read.Field(0).ToArray());
        Assert.Equal(fields.Field(1).ToArray(), read.Field(1).ToArray());
    }

    [Fact]
    public void ReadsCompressedDoublesAndInterpolatesThem()
    {
        string header =
            "CompressedData = True\r\nOffset = 10 0 0 0\r\nElementSpacing = 4 1 1 1\r\n"
            + Header.Replace("FLOAT", "DOUBLE");

        // The nodes at x = 14 move by 2 mm along y.
        double[] vectors = [.. Enumerable.Range(0, 24).Select(n => n % 6 == 4 ? 2.0 : 0)];
        using (FileStream file = File.Create(folder["m.mha"]))
        {
            file.Write(Encoding.ASCII.GetBytes(header));
            using var compressed = new ZLibStream(file, CompressionLevel.Fastest);
            compressed.Write(MemoryMarshal.AsBytes(vectors.AsSpan()));
        }

        DisplacementFields fields = MotionFile.Read(folder["m.mha"]);
        Assert.Equal(new(0, 0.5, 0), fields.At(0, new(11, 0.5, 0.5)));
        Assert.Equal(new(0, 2, 0), fields.At(0, new(99, -5, 7)));
    }

    [Theory]
    [InlineData("NDims = 4", "NDims = 3", 0, "four dimensions")]
    [InlineData("Channels = 3", "Channels = 1", 0, "three numbers")]
    [InlineData("MET_FLOAT", "MET_SHORT", 0, "floating-point")]
    [InlineData("2 2 2 1", "2 1 2 1", 0, "2 nodes")]
    [InlineData("2 2 2 1", "2 2 2 9000", 0, "shorter")]
    [InlineData("2 2 2 1", "2 2 x 1", 0, "DimSize")]
    [InlineData("NDims", "CompressedData = True\nNDims", 1, "damaged")]
    [InlineData("NDims", "TransformMatrix = 0 1 0 0 1 0 0 0 0 0 1 0 0 0 0 1\nNDims", 0, "world's axes")]
    [InlineData("ElementDataFile", "Other", 0, "not a MetaImage")]
    [InlineData("NDims", "NDims", float.NaN, "not finite")]
    public void RefusesWhatIsNoMotion(string text, string replacement, float value, string cause)
    {
        float[] vectors = [.. Enumerable.Repeat(value, 24)];
        byte[] header = Encoding.ASCII.GetBytes(Header.Replace(text, replacement));
        File.WriteAllBytes(folder["m.mha"], [.. header, .. MemoryMarshal.AsBytes(vectors.AsSpan())]);
        Measures.AssertRefused(() => MotionFile.Read(folder["m.mha"]), "m.mha", cause);
    }

    public void Dispose() => folder.Dispose();
}
