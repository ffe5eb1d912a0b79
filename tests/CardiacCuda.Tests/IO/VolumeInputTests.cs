using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;

namespace CardiacCuda.Tests.IO;

public sealed class VolumeInputTests : IDisposable
{
    private const string Directions = "space directions: (0.2,0,0) (0,0.3,0) (0,0,0.4)";

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData(
        "sizes: 2 2 2\nSPACE: Left-Posterior-Superior\n" + Directions + "\nspace units: \"CM\" \"cm\" \"cm\"",
        1
    )]
    [InlineData("sizes: 2 2 2\nspacings: 2000 0.003 4\nunits: \"um\" \"m\" \"mm\"", 1)]
    [InlineData("sizes: 2 2 2\naxis mins: 0 0 0\naxis maxs: 4 3 8\ncenters: cell node cell", 1)]
    [InlineData("sizes: 3 2 2 2\nspacings: NaN 2 3 4", 3)]
    [InlineData("sizes: 3 2 2 2\nspace directions: NONE (2,0,0) (0,3,0) (0,0,4)\nkinds: LIST domain domain domain", 3)]
    public void NrrdsUnitsAndLetterCaseAreRead(string fields, int bins)
    {
        byte[] header = Encoding.ASCII.GetBytes($"NRRD0005\ntype: SHORT\n{fields}\nEndian: BIG\nencoding: RAW\n\n");

        using Volume volume = VolumeFiles.Load(
            folder.Write(
                "v.nrrd",
                [.. header, .. Enumerable.Range(0, 8 * bins).SelectMany(n => new byte[] { 0, (byte)n })]
            )
        );

        Assert.InRange((volume.Grid.SpacingMm - new Vector3D(2, 3, 4)).Length, 0, 1e-9);
        Assert.Equal((bins, (8 * bins) - 1), (volume.Bins, volume[1, 1, 1, bins - 1]));
    }

    [Fact]
    public void AnObliqueImageIsResampledInItsPlace()
    {
        const int Size = 12;
        static double Ramp(Vector3D at) => at.Dot(new(1, 10, 100));
        Matrix3 turn = Matrix3.Rotation(new Vector3D(1, 2, 3).Unit, 0.6);
        var origin = new Vector3D(5, -7, 9);
        float[] samples =
        [
            .. Enumerable
                .Range(0, Size * Size * Size)
                .Select(n =>
                    (float)Ramp(origin + (turn * new Vector3D(n % Size, n / Size % Size, n / Size / Size) * 2))
                ),
        ];
        string directions = string.Join(
            ' ',
            Enumerable.Range(0, 3).SelectMany(axis => turn.Transposed[axis].ToArray())
        );

        // HeaderSize counts from the file's start.
        string header =
            $"NDims = 3\nDimSize = {Size} {Size} {Size}\nElementSpacing = 2 2 2\nOffset = 5 -7 9\nTransformMatrix = {directions}\nHeaderSize = 512\nElementType = MET_FLOAT\nElementDataFile = LOCAL\n";
        using Volume volume = VolumeFiles.Load(
            folder.Write(
                "v.mha",
                [.. Encoding.ASCII.GetBytes(header.PadRight(512, '\0')), .. MemoryMarshal.AsBytes<float>(samples)]
            )
        );

        Assert.Equal(2, volume.Grid.SpacingMm.Y, 1e-9);
        Assert.InRange((volume.Grid.CenterMm - origin - (turn * new Vector3D(11, 11, 11))).Length, 0, 1e-9);
        Assert.All(volume.Ball(volume.Grid.CenterMm, 10), voxel =>
            Assert.Equal(Ramp(voxel.Position), voxel.Value, 0.01)
        );
    }

    [Theory]
    [InlineData(1, 3)]
    [InlineData(0, 1.5)]
    public void AnSformOfOtherVoxelsGivesWayToTheQformWithAWarning(byte qformCode, double spacing)
    {
        const int QformCode = 252;
        const int FirstOfSform = 280;
        using var written = new Volume(Grid.Cube(2, 3));
        written.Save(folder["v.nii"]);
        byte[] bytes = File.ReadAllBytes(folder["v.nii"]);
        bytes[QformCode] = qformCode;
        BitConverter.GetBytes(-1.5f).CopyTo(bytes, FirstOfSform);

        using Volume volume = VolumeFiles.Load(folder.Write("v.nii", bytes));

        Assert.Equal(spacing, volume.Grid.SpacingMm.X);
        Assert.Contains("sform", Assert.Single(volume.Report.Warnings));
        Assert.Contains(
            "sform",
            Programs.Cardiac("convert", folder["v.nii"], "-o", folder["v.mha"]).Succeeded().Errors
        );
    }

    [Fact]
    public void AnSformThatMirrorsTheQformIsUsedWithAWarning()
    {
        const int FirstOfSform = 280;
        using var written = new Volume(Grid.Cube(2, 3));
        written[0, 0, 0] = 7;
        written.Save(folder["v.nii"]);
        byte[] bytes = File.ReadAllBytes(folder["v.nii"]);
        BitConverter.GetBytes(3f).CopyTo(bytes, FirstOfSform);

        using Volume volume = VolumeFiles.Load(folder.Write("v.nii", bytes));

        Assert.Equal(7, volume[1, 0, 0]);
        Assert.Contains("mirror", Assert.Single(volume.Report.Warnings));
    }

    [Fact]
    public void ACompressedVolumeNeedsNoTemporaryFolder()
    {
        using var volume = new Volume(Grid.Cube(8, 1));
        volume.Save(folder["v.nii.gz"]);

        Programs
            .Run(
                Programs.Published,
                ["convert", folder["v.nii.gz"], "-o", folder["v.mha"]],
                ("TMPDIR", folder["absent"])
            )
            .Succeeded();
    }

    [SkippableFact]
    public void AStackBeyondTheTemporaryFolderIsRefusedBeforeItIsExpanded()
    {
        // A sparse file passes for the compressed samples after the first frame.
        const long FrameBytes = 2000 * 2000 * 4;
        long frames = (Disk.FreeBytes(Path.GetTempPath())!.Value / FrameBytes) + 1000;
        Skip.If(frames > 1 << 22, "the temporary folder has no real size");
        folder.Write(
            "s.mha",
            $"NDims = 3\nDimSize = 2000 2000 {frames}\nElementType = MET_FLOAT\nCompressedData = True\nElementDataFile = LOCAL\n"
        );
        using (FileStream file = File.OpenWrite(folder["s.mha"]))
        {
            file.Position = file.Length;
            using (var packed = new ZLibStream(file, CompressionLevel.Fastest, leaveOpen: true))
            {
                packed.Write(new byte[FrameBytes]);
            }

            file.SetLength(frames * FrameBytes / 1000);
        }

        Programs.Cardiac("gate", folder["s.mha"], "--threads", "1").AssertRefused("expands to", "TMPDIR");
    }

    public void Dispose() => folder.Dispose();
}
