using System.Globalization;
using System.Text.RegularExpressions;
using CardiacCuda.Imaging;

namespace CardiacCuda.IO.Dicom;

/// <summary>A volume as CT images, which every viewer opens: one file a slice, and one series a phase.</summary>
internal static partial class DicomSeriesWriter
{
    private const string CtImageStorage = "1.2.840.10008.5.1.4.1.1.2";

    // These must be present, even when empty.
    private static readonly Tag[] Required =
    [
        Tag.PatientName,
        Tag.PatientId,
        Tag.PatientBirthDate,
        Tag.PatientSex,
        Tag.StudyDate,
        Tag.StudyTime,
        Tag.ReferringPhysicianName,
        Tag.StudyId,
        Tag.AccessionNumber,
        Tag.Kvp,
        Tag.PatientPosition,
    ];

    /// <summary>The attributes of the patient and the study that a derived series keeps.</summary>
    public static Dictionary<int, string> Study(DicomItem data) =>
        Required
            .Concat([Tag.SpecificCharacterSet, Tag.StudyInstanceUid, Tag.StudyDescription, Tag.IssuerOfPatientId])
            .Select(tag => (Tag: tag, Text: data.Text(tag)))
            .Where(entry => entry.Text is not null)
            .ToDictionary(entry => (int)entry.Tag, entry => entry.Text!);

    /// <summary>Refuses a folder whose slices cannot be written or replaced, before any long work.</summary>
    public static void Check(string folder)
    {
        new DicomFile(folder).Dispose();
        OutputFolder.Check(folder, OwnName().IsMatch);
    }

    /// <summary>The slices of an earlier volume in that folder are replaced.</summary>
    public static void Write(
        Volume volume,
        string folder,
        IReadOnlyDictionary<int, string>? study,
        double? phase,
        CancellationToken cancellation
    )
    {
        Grid grid = volume.Grid;
        (double slope, bool hounsfield) = Scale(volume, folder);
        Dictionary<Tag, string> common = Common(grid, study, slope, hounsfield);
        short[] pixels = new short[grid.SizeX * grid.SizeY];
        OutputFolder.Write(
            folder,
            staging =>
            {
                for (int bin = 0; bin < volume.Bins; bin++)
                {
                    Describe(common, bin, volume.Bins > 1 ? (double)bin / volume.Bins : phase);
                    for (int z = 0; z < grid.SizeZ; z++)
                    {
                        cancellation.ThrowIfCancellationRequested();
                        Span<float> slice = volume.Slice(z, bin);
                        for (int n = 0; n < pixels.Length; n++)
                        {
                            pixels[n] = (short)Math.Round(slice[n] / slope);
                        }

                        Vector3D corner = grid.Position(0, 0, z);
                        (
                            common[Tag.SopInstanceUid],
                            common[Tag.InstanceNumber],
                            common[Tag.ImagePositionPatient],
                            common[Tag.SliceLocation]
                        ) = (NewUid(), $"{z + 1}", Decimals(corner.ToArray()), Decimals(corner.Z));
                        using var file = new DicomFile(
                            Path.Combine(staging, (volume.Bins > 1 ? $"phase{bin:000}-" : "") + $"slice{z:00000}.dcm")
                        );
                        common.ToList().ForEach(entry => file.Put(entry.Key, entry.Value));
                        file.Save(pixels);
                    }
                }
            },
            OwnName().IsMatch
        );
    }

    private static Dictionary<Tag, string> Common(
        Grid grid,
        IReadOnlyDictionary<int, string>? study,
        double slope,
        bool hounsfield
    )
    {
        (string date, string time) = (
            DateTime.Now.ToString("yyyyMMdd", CultureInfo.InvariantCulture),
            DateTime.Now.ToString("HHmmss", CultureInfo.InvariantCulture)
        );
        var tags = new Dictionary<Tag, string>(
            Required
                .Concat([Tag.PositionReferenceIndicator, Tag.AcquisitionNumber])
                .Select(tag => KeyValuePair.Create(tag, ""))
        )
        {
            [Tag.SopClassUid] = CtImageStorage,
            [Tag.Modality] = "CT",
            [Tag.ImageType] = @"DERIVED\SECONDARY\AXIAL",
            [Tag.Manufacturer] = "CardiacCuda",
            [Tag.SoftwareVersions] = typeof(Scan).Assembly.GetName().Version!.ToString(3),
            [Tag.DerivationDescription] = "Cone-beam reconstruction for research, not for diagnosis",
            [Tag.BodyPartExamined] = "HEART",
            [Tag.StudyInstanceUid] = NewUid(),
            [Tag.FrameOfReferenceUid] = NewUid(),
            [Tag.SeriesDate] = date,
            [Tag.SeriesTime] = time,
            [Tag.ContentDate] = date,
            [Tag.ContentTime] = time,
            [Tag.ImageOrientationPatient] = @"1\0\0\0\1\0",
            [Tag.PixelSpacing] = Decimals(grid.SpacingMm.Y, grid.SpacingMm.X),
            [Tag.SliceThickness] = Decimals(grid.SpacingMm.Z),
            [Tag.SamplesPerPixel] = "1",
            [Tag.PhotometricInterpretation] = "MONOCHROME2",
            [Tag.Rows] = $"{grid.SizeY}",
            [Tag.Columns] = $"{grid.SizeX}",
            [Tag.BitsAllocated] = "16",
            [Tag.BitsStored] = "16",
            [Tag.HighBit] = "15",
            [Tag.PixelRepresentation] = "1",
            [Tag.RescaleIntercept] = "0",
            [Tag.RescaleSlope] = Decimals(slope),
            [Tag.RescaleType] = hounsfield ? "HU" : "US",
        };
        if (hounsfield)
        {
            (tags[Tag.WindowCenter], tags[Tag.WindowWidth]) = ("300", "1600");
        }

        // Archives file a series by these, so a scan from other formats is a patient and a study of its own.
        if (study is null)
        {
            (tags[Tag.PatientId], tags[Tag.StudyId], tags[Tag.StudyDate], tags[Tag.StudyTime]) = (
                Guid.NewGuid().ToString("N")[..16],
                "1",
                date,
                time
            );
        }

        study?.ToList().ForEach(entry => tags[(Tag)entry.Key] = entry.Value);
        return tags;
    }

    private static void Describe(Dictionary<Tag, string> tags, int bin, double? phase)
    {
        (tags[Tag.SeriesInstanceUid], tags[Tag.SeriesNumber]) = (NewUid(), $"{1000 + bin}");
        tags[Tag.SeriesDescription] = phase is null
            ? "CardiacCuda"
            : FormattableString.Invariant($"CardiacCuda {100 * phase:0.#}%");
        if (phase is not null)
        {
            tags[Tag.NominalPercentageOfCardiacPhase] = Decimals(100 * phase.Value);
        }
    }

    // Whole HU where they fit 16 bits. Attenuations in 1/mm would all round to 0, so they get the bits' whole range.
    private static (double Slope, bool Hounsfield) Scale(Volume volume, string folder)
    {
        float largest = 0;
        for (int slice = 0; slice < volume.Grid.SizeZ * volume.Bins; slice++)
        {
            foreach (float value in volume.Slice(slice % volume.Grid.SizeZ, slice / volume.Grid.SizeZ))
            {
                largest = Math.Max(largest, Math.Abs(value));
            }
        }

        return !float.IsFinite(largest)
                ? throw InvalidInputException.In(
                    folder,
                    "DICOM cannot hold the volume's values that are not finite numbers."
                )
            : largest is > 0 and < 20 ? (Math.Pow(10, Math.Ceiling(Math.Log10(largest / 32000))), false)
            : (Math.Max(Math.Ceiling(largest / short.MaxValue), 1), true);
    }

    // A decimal string has at most 16 characters.
    private static string Decimals(params double[] values) =>
        string.Join('\\', values.Select(value => (value + 0).ToString("G10", CultureInfo.InvariantCulture)));

    // Derived from a UUID, which needs no registered root (PS3.5 B.2).
    private static string NewUid() =>
        "2.25."
        + UInt128
            .Parse(Guid.NewGuid().ToString("N"), NumberStyles.HexNumber, CultureInfo.InvariantCulture)
            .ToString(CultureInfo.InvariantCulture);

    [GeneratedRegex(@"^(phase\d{3}-)?slice\d{5}\.dcm$")]
    private static partial Regex OwnName();
}
