using System.Text.RegularExpressions;
using CardiacCuda.IO.Text;

namespace CardiacCuda.Tests.IO;

public sealed class GeometryFormatTests : IDisposable
{
    private static readonly ScanGeometry Views = Phantom.Views(Phantom.Steps(0, 180, 5));

    private readonly TempFolder folder = new();

    [Theory]
    [InlineData("", "[", " ", "; ", "]\n", "")]
    [InlineData("", "Frame 3:\n[[", " ", "]\n [", "]]\n", "")]
    [InlineData("P = ", "[", ", ", ";\n", "];\n", "")]
    [InlineData("[", "[[", " ", "]\n [", "]]\n\n", "]")]
    [InlineData("array([", "[[", ", ", "],\n [", "]],\n", "], dtype=float32)")]
    [InlineData("", "[", "\n ", " ", "]\n", "")]
    [InlineData("", "P(:,:,7) =\n\n", "   ", "\n", "\n\n", "")]
    [InlineData("", "val(:,:,1) =\n\n   1.0e+03 *\n\n", "   ", "\n", "\n\n", "")]
    [InlineData("", "View 3\n[[", " ", "]\n [", "]]\n", "")]
    [InlineData("P = cat(3, ", "...\n[", " ", ";", "], ", ");")]
    public void MatricesAreReadAsMatlabAndNumpyPrintThem(
        string start,
        string open,
        string between,
        string nextRow,
        string close,
        string end
    )
    {
        string Printed(ProjectionMatrix view) =>
            open + string.Join(nextRow, view.ToArray().Chunk(4).Select(row => string.Join(between, row))) + close;

        var file = new GeometryFile(folder.Write("g.txt", start + string.Concat(Views.Views.Select(Printed)) + end));

        AssertSame(Views, file.On(Views.Columns, Views.Rows, null));
    }

    [Theory]
    [InlineData("[[[1 0 0 2]\n [0 1 0 2]\n [0 0 1 2]]\n\n ...\n\n [[1 0 0 2]\n [0 1 0 2]\n [0 0 1 2]]]", "'...'")]
    [InlineData("1.0e+04 *\n0.0300 0.0031 0 2.3625\n0 0.0023 -0.0300 1.7625\n0 0.0001 0 0.0750", "too few digits")]
    [InlineData("0\n10\n20\n30\n40\n50\n60\n70\n80\n90\n100\n110", "--angles")]
    public void WhatIsNoWholeMatrixIsRefused(string text, string cause) =>
        Measures.AssertRefused(() => _ = new GeometryFile(folder.Write("g.txt", text)), cause);

    [Fact]
    public void RoundNumbersInMatlabsLongFormatAreNotTakenForLostDigits()
    {
        const string Text = "1.0e+04 *\n0.0300000 0.0031500 0 2.3625\n0 0.00235 -0.0300 1.7625\n0 0.0001000 0 0.0750";

        Assert.Equal(750, new GeometryFile(folder.Write("g.txt", Text)).Views[0].Source.Length, 1e-6);
    }

    [Theory]
    [InlineData("array([-100. ,  -50. ,    0. ,\n   50. ,  100. ])")]
    [InlineData("[-1.00000000e+02 -5.00000000e+01  0.00000000e+00  5.00000000e+01\n  1.00000000e+02]")]
    [InlineData("-100°\n-50°\n0°\n50°\n100°")]
    [InlineData("Proj\tAngle(deg)\n1:\t-100\n2:\t-50\n3:\t0\n4:\t50\n5:\t100")]
    public void AnglesAreReadAsProgramsPrintThem(string text) =>
        Assert.Equal([-100, -50, 0, 50, 100], FrameLists.ReadAngles(folder.Write("a.txt", text)).Degrees);

    [Fact]
    public void AListThatWasPrintedInPartIsRefused() =>
        Measures.AssertRefused(() => EcgReader.Read(folder.Write("r.txt", "[0.4 1.2 2. ... 7.6 8.4 9.2]")), "'...'");

    [Fact]
    public void ParallelBeamsDoNotAgreeWithTheMatrixOfACone()
    {
        GeometryFile.Write(folder["g.xml"], "rtk-y", Views, 1.5);
        string changed = Regex.Replace(File.ReadAllText(folder["g.xml"]), "(?<=<SourceToDetectorDistance>)[^<]*", "0");

        Measures.AssertRefused(
            () => _ = new GeometryFile(folder.Write("g.xml", changed)),
            "does not agree",
            "parallel"
        );
    }

    [Theory]
    [InlineData("", 1, 0)]
    [InlineData("angle (rad)\n", Math.PI / 180, 0)]
    [InlineData("", Math.PI / 180, 1)]
    public void AnglesGiveTheCircle(string title, double unit, int warnings)
    {
        using var frames = FrameSource.FromMemory(new float[5 * 8 * 6], 8, 6);
        frames.Save(folder["f.mha"], 4, 1, null, default);
        string angles = folder.Write(
            "a.txt",
            title + string.Join('\n', Phantom.Steps(-100, 100, 5).Select(angle => angle * unit))
        );

        using Scan scan = ScanReader.Open(
            folder["f.mha"],
            new() { Orbit = new(750, 1200, double.NaN), AnglesFile = angles }
        );

        AssertSame(new CircularOrbit(750, 1200, 200) { StartDegrees = -100 }.On(5, 8, 6, 4), scan.Geometry!);
        Assert.Equal(warnings, scan.Warnings.Count);
    }

    [Theory]
    [InlineData(1, 0)]
    [InlineData(-1, 0)]
    [InlineData(1, 0.3)]
    public void RtksXmlIsWrittenWithParametersThatGiveTheViews(double mirror, double tilt)
    {
        ScanGeometry views = Phantom.Views(Phantom.Steps(0, 180, 5), view =>
            view.Moved(Matrix3.Rotation(new(0.6, 0.8, 0), tilt), new(3, -4, 5))
                .OnDetector(new(new(mirror, 0, 7 + (mirror < 0 ? Views.Columns : 0)), new(0, 1, -2), new(0, 0, 1)))
        );
        Matrix3 pixels = GeometryFile.Centred(views.Columns, views.Rows, 1.5);

        Assert.Contains("rtk-y", Assert.Single(GeometryFile.Write(folder["g.xml"], "rtk", views, 1.5)));
        string bare = folder.Write(
            "bare.xml",
            Regex.Replace(File.ReadAllText(folder["g.xml"]), "<Matrix>[^<]*</Matrix>", "")
        );
        Assert.All([folder["g.xml"], bare], path =>
            AssertSame(views, new GeometryFile(path).On(views.Columns, views.Rows, pixels))
        );

        GeometryFile.Write(folder["y.xml"], "rtk-y", views, 1.5);
        Assert.Equal(
            1,
            new GeometryFile(folder["y.xml"]).On(views.Columns, views.Rows, pixels).Orbit.Circle.Axis.MainAxis
        );
    }

    [Theory]
    [InlineData("SourceToIsocenterDistance")]
    [InlineData("SourceToDetectorDistance")]
    [InlineData("GantryAngle")]
    [InlineData("OutOfPlaneAngle")]
    [InlineData("InPlaneAngle")]
    [InlineData("SourceOffsetX")]
    [InlineData("SourceOffsetY")]
    [InlineData("ProjectionOffsetX")]
    [InlineData("ProjectionOffsetY")]
    public void AnyParameterThatDisagreesWithItsMatrixIsNamed(string name)
    {
        GeometryFile.Write(folder["g.xml"], "rtk-y", Views, 1.5);
        string changed = Regex.Replace(File.ReadAllText(folder["g.xml"]), $"(?<=<{name}>)[^<]*", value =>
            $"{double.Parse(value.Value) + 1}"
        );

        Measures.AssertRefused(() => _ = new GeometryFile(folder.Write("g.xml", changed)), "does not agree", name);
    }

    public void Dispose() => folder.Dispose();

    private static void AssertSame(ScanGeometry expected, ScanGeometry actual)
    {
        var point = new Vector3D(50, -30, 20);
        Assert.Equal(expected.Views, actual.Views, (a, b) =>
            double.Hypot(a.Project(point).Column - b.Project(point).Column, a.Project(point).Row - b.Project(point).Row)
            < 1e-5
        );
    }
}
