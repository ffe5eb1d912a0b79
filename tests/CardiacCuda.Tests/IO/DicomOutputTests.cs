using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace CardiacCuda.Tests.IO;

public sealed class DicomOutputTests(DicomRuns runs) : IClassFixture<DicomRuns>, IDisposable
{
    private readonly TempFolder folder = new();

    [Fact]
    public void OtherReadersFindTheSameValuesAtTheSamePlaces()
    {
        string[] job =
        [
            "reconstruct",
            runs["offsets.dcm"],
            "--method",
            "fdk",
            "--size",
            "20,16,12",
            "--spacing",
            "4,5,6",
            "--center",
            "9,-7,5",
            "-o",
        ];
        Assert.Equal(0, Programs.Cardiac([.. job, folder["out"] + "/"]).Status);
        Assert.Equal(0, Programs.Cardiac([.. job, folder["v.mha"]]).Status);
        Assert.Equal(
            0,
            Programs
                .Run("plastimatch", ["convert", "--input", folder["out"], "--output-img", folder["peer.mha"]])
                .Status
        );
        using Volume expected = VolumeFiles.Load(folder["v.mha"]),
            peer = VolumeFiles.Load(folder["peer.mha"]),
            own = VolumeFiles.Load(folder["out"]);
        Assert.All([peer, own], volume =>
        {
            Assert.Equal(expected.Grid, volume.Grid);
            Assert.Equal(expected.ToArray().Select(value => MathF.Round(value)), volume.ToArray());
        });

        // nibabel indexes a slice by row, then column.
        Vector3D at = expected.Grid.Position(14, 3, 7);
        string script =
            $"from nibabel.nicom import dicomwrappers as d; w = d.wrapper_from_file('{folder["out/slice00007.dcm"]}'); print(*(w.affine @ [3, 14, 0, 1])[:3], float(w.get_data()[3, 14]))";
        Assert.Equal(
            $"{at.X:0.0} {at.Y:0.0} {at.Z:0.0} {expected[14, 3, 7]:0}.0\n",
            Programs.Run("/usr/bin/python3", ["-W", "ignore", "-c", script]).Output
        );
    }

    [Fact]
    public void OnlyTheSeriesNamesThePatient()
    {
        Outcome[] outcomes =
        [
            Programs.Cardiac(
                "reconstruct",
                runs["pointers.dcm"],
                "-o",
                folder["out"],
                "--format",
                "dicom",
                "--size",
                "8",
                "--phase",
                "0.7",
                "--json"
            ),
            Programs.Cardiac("info", runs["pointers.dcm"]),
            Programs.Cardiac("convert", runs["pointers.dcm"], "-o", folder["plain/scan.json"]),
        ];
        Assert.All(outcomes, outcome => Assert.Equal(0, outcome.Status));
        Assert.All(
            outcomes
                .Select(outcome => outcome.Output + outcome.Errors)
                .Append(File.ReadAllText(folder["plain/scan.json"])),
            text => Assert.DoesNotMatch("ntom|-0451|1950-?01-?02", text)
        );
        Assert.Equal(
            "Phäntom^Water",
            (string?)Programs.Cardiac("info", runs["pointers.dcm"], "--identity", "--json").Json["patientName"]
        );

        string script =
            $"import pydicom as p; a, b = p.dcmread('{runs["pointers.dcm"]}'), p.dcmread('{folder["out/slice00000.dcm"]}'); "
            + "print(*(a[k] == b[k] for k in 'PatientName PatientID StudyInstanceUID SeriesInstanceUID SOPInstanceUID'.split()), b.NominalPercentageOfCardiacPhase)";
        Assert.Equal("True True True False False 70.0\n", Programs.Run("/usr/bin/python3", ["-c", script]).Output);
    }

    [Fact]
    public void PhasesAndAttenuationsComeBackAndAnEarlierSeriesIsReplaced()
    {
        using Volume earlier = new(Grid.Cube(9, 1)),
            volume = new(new(5, 4, 3, new(1, 2, 3), new(7, 8, 9)), 4);
        Array.ForEach([0, 1, 2, 3], bin => volume[1, 2, 1, bin] = 0.0123f * bin);
        earlier.SaveDicom(folder.Path);
        folder.Write("notes.txt", "kept");
        volume.SaveDicom(folder.Path);
        using Volume back = VolumeFiles.Load(folder.Path);
        Assert.Equal((volume.Grid, 13), (back.Grid, folder.Names.Length));
        Assert.InRange(volume.Rms(back), 0, 1e-6);
        AssertValid(folder["phase002-slice00001.dcm"]);
        File.Delete(folder["phase002-slice00001.dcm"]);
        Measures.AssertRefused(() => VolumeFiles.Load(folder.Path), "missing");
    }

    [Fact]
    public async Task TheSeriesIsValidAndOrthancTakesIt()
    {
        Assert.Equal(
            0,
            Programs
                .Cardiac("reconstruct", runs["pointers.dcm"], "-o", folder["out"] + "/", "--size", "6", "--bins", "2")
                .Status
        );
        AssertValid(folder["out/phase001-slice00003.dcm"]);
        int port;
        using (var probe = new TcpListener(IPAddress.Loopback, 0))
        {
            probe.Start();
            port = ((IPEndPoint)probe.LocalEndpoint).Port;
        }

        string settings = JsonSerializer.Serialize(
            new
            {
                HttpPort = port,
                DicomServerEnabled = false,
                RemoteAccessAllowed = false,
                AuthenticationEnabled = false,
                StorageDirectory = folder["store"],
                IndexDirectory = folder["store"],
            }
        );
        using Process orthanc = Programs.Start(
            "/usr/sbin/Orthanc",
            ["--logfile=" + folder["log"], folder.Write("orthanc.json", settings)]
        );
        try
        {
            using var client = new HttpClient(new HttpClientHandler { UseProxy = false })
            {
                BaseAddress = new($"http://127.0.0.1:{port}/"),
            };
            while (!orthanc.HasExited && !await Answers(client))
            {
                await Task.Delay(200);
            }

            foreach (string file in Directory.GetFiles(folder["out"]).Append(runs["pointers.dcm"]))
            {
                (
                    await client.PostAsync("instances", new ByteArrayContent(await File.ReadAllBytesAsync(file)))
                ).EnsureSuccessStatusCode();
            }

            JsonNode counts = JsonNode.Parse(await client.GetStringAsync("statistics"))!;
            Assert.Equal(
                (1, 1, 3, 13),
                (
                    (int)counts["CountPatients"]!,
                    (int)counts["CountStudies"]!,
                    (int)counts["CountSeries"]!,
                    (int)counts["CountInstances"]!
                )
            );
        }
        finally
        {
            orthanc.Kill();
            await orthanc.WaitForExitAsync();
        }
    }

    public void Dispose() => folder.Dispose();

    private static async Task<bool> Answers(HttpClient client)
    {
        try
        {
            return (await client.GetAsync("system")).IsSuccessStatusCode;
        }
        catch (HttpRequestException)
        {
            return false;
        }
    }

    private static void AssertValid(string file)
    {
        string verdict = Programs.Run("dciodvfy", [file]).Errors;
        Assert.True(verdict.Contains("CTImage") && !verdict.Contains("Error"), verdict);
    }
}
