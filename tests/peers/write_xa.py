"""Writes a run as DICOM with pydicom, in every form that the tests read: write_xa.py FOLDER.

The folder holds frames.raw (uint16) and run.json. The attributes are set from the standard, not from our reader.
"""
import json
import pathlib
import sys

import numpy
import pydicom
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import generate_uid

folder = pathlib.Path(sys.argv[1])
run = json.loads((folder / "run.json").read_text())
frames = numpy.fromfile(folder / "frames.raw", "<u2").reshape(-1, run["rows"], run["columns"])
count, angles, step_ms = len(frames), numpy.array(run["angles"]), run["stepMs"]
study, series = generate_uid(), generate_uid()
XA, ENHANCED_XA = "1.2.840.10008.5.1.4.1.1.12.1", "1.2.840.10008.5.1.4.1.1.12.1.1"


def item(**attributes):
    data = Dataset()
    for key, value in attributes.items():
        if value is not None:
            setattr(data, key, value)
    return data


def decimals(values):
    return [f"{value:.6f}" for value in values]


def moment(frame):
    # The run passes midnight.
    seconds = 59 + frame * step_ms / 1000
    return f"202401312359{seconds:09.6f}" if seconds < 60 else f"202402010000{seconds - 60:09.6f}"


def write(name, pixels=frames, kind=XA, curve=None, **changes):
    data = item(**{
        "SpecificCharacterSet": "ISO_IR 100", "SOPClassUID": kind, "SOPInstanceUID": generate_uid(), "Modality": "XA",
        "PatientName": "Ph\u00e4ntom^Water", "PatientID": "ID-0451", "PatientBirthDate": "19500102", "PatientSex": "O",
        "StudyInstanceUID": study, "SeriesInstanceUID": series, "StudyDate": "20240131", "StudyTime": "235000",
        "PatientPosition": "HFS", "SamplesPerPixel": 1, "PhotometricInterpretation": "MONOCHROME2",
        "NumberOfFrames": len(pixels), "Rows": pixels.shape[1], "Columns": pixels.shape[2],
        "BitsAllocated": 16, "BitsStored": 16, "HighBit": 15, "PixelRepresentation": 0,
        "PixelIntensityRelationship": "LIN", "FrameTime": step_ms, "ImagerPixelSpacing": run["spacing"],
        "DistanceSourceToDetector": 1200, "DistanceSourceToPatient": 800, "PositionerMotion": "DYNAMIC",
        "PositionerPrimaryAngle": angles[0], "PositionerSecondaryAngle": run["secondary"],
        "PositionerPrimaryAngleIncrement": decimals(angles - angles[0]),
        "PixelData": numpy.ascontiguousarray(pixels).astype("<u2").tobytes(), **changes})
    if curve is not None:
        for element, vr, value in [(0x5, "US", 2), (0x10, "US", len(curve)), (0x20, "CS", "ECG"),
                                   (0x30, "SH", ["DPPS", "NONE"]), (0x103, "US", 1), (0x110, "US", [0, 1]),
                                   (0x112, "US", 0), (0x114, "US", 500), (0x3000, "OW", curve.tobytes())]:
            data.add_new((0x5002, element), vr, value)
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    data.is_little_endian, data.is_implicit_VR = True, False
    (folder / name).parent.mkdir(exist_ok=True)
    data.save_as(folder / name, write_like_original=False)


def table(values, **more):
    data = item(**more)
    data.add_new(0x00283002, "US", [len(values), 0, 16])
    data.add_new(0x00283006, "OW", values.round().astype("<u2").tobytes())
    return [data]


def waveform(samples, offset_ms):
    channels = [item(ChannelSensitivityUnitsSequence=[item(CodeMeaning=unit)]) for unit in ("mmHg", "microvolt")]
    pressure = (1000 * (numpy.arange(len(samples)) % 333 < 20)).astype("<i2")
    data = item(MultiplexGroupTimeOffset=offset_ms, NumberOfWaveformChannels=2, NumberOfWaveformSamples=len(samples),
                SamplingFrequency=500, ChannelDefinitionSequence=channels, WaveformBitsAllocated=16,
                WaveformSampleInterpretation="SS")
    data.add_new(0x54001010, "OW", numpy.stack([pressure, samples], 1).tobytes())
    return [data]


write("offsets.dcm")
write("step.dcm", PositionerPrimaryAngleIncrement=f"{angles[1] - angles[0]:.9f}")
write("absolute.dcm", PositionerPrimaryAngle=0, PositionerPrimaryAngleIncrement=decimals(angles))
write("steps.dcm", PositionerPrimaryAngleIncrement=decimals(numpy.diff(angles, prepend=angles[0])))
write("still.dcm", PositionerMotion="STATIC", PositionerPrimaryAngleIncrement=None)
write("no-distance.dcm", DistanceSourceToDetector=None)
write("magnification", DistanceSourceToPatient=None, EstimatedRadiographicMagnificationFactor=1.5)
write("vector.dcm", FrameTime=None, FrameTimeVector=[0] + [step_ms] * (count - 1))
write("display.dcm", PixelIntensityRelationship="DISP")
write("twelve-bits.dcm", frames | 0xA000, BitsStored=12, HighBit=11)
write("inverted.dcm", 4095 - frames, BitsStored=12, HighBit=11, PhotometricInterpretation="MONOCHROME1")
write("shown-inverted.dcm", PhotometricInterpretation="MONOCHROME1")
write("mirrored.dcm", frames[:, ::-1, ::-1], PatientOrientation=["P", "H"])

logarithms = (numpy.log(frames) * 4000).round()
linear = numpy.exp(numpy.arange(34000) / 4000) * 10
write("log-table.dcm", logarithms, PixelIntensityRelationship="LOG", ModalityLUTSequence=table(linear))
write("log-slope.dcm", 40000 - logarithms, PixelIntensityRelationship="LOG", RescaleSlope=0.00025, RescaleIntercept=0)
write("log-bare.dcm", logarithms, PixelIntensityRelationship="LOG")
write("log-straight.dcm", logarithms, PixelIntensityRelationship="LOG", ModalityLUTSequence=table(numpy.arange(34000)))

for n in range(count):
    write(f"single/IM{n * 7 % count}", frames[n:n + 1], InstanceNumber=n + 1, NumberOfFrames=None, FrameTime=None,
          AcquisitionDateTime=moment(n), PositionerPrimaryAngle=f"{angles[n]:.6f}", PositionerPrimaryAngleIncrement=None)

classic = ["PixelIntensityRelationship", "FrameTime", "ImagerPixelSpacing", "DistanceSourceToDetector",
           "DistanceSourceToPatient", "PositionerMotion", "PositionerPrimaryAngle", "PositionerSecondaryAngle",
           "PositionerPrimaryAngleIncrement"]
write("enhanced.dcm", logarithms, ENHANCED_XA, **dict.fromkeys(classic), AcquisitionDateTime=moment(0),
      SharedFunctionalGroupsSequence=[item(
          XRayGeometrySequence=[item(DistanceSourceToIsocenter=800, DistanceSourceToDetector=1200)],
          PixelIntensityRelationshipLUTSequence=table(linear, LUTFunction="TO_LINEAR"),
          FramePixelDataPropertiesSequence=[item(
              ImagerPixelSpacing=run["spacing"], PixelIntensityRelationship="LOG", PixelIntensityRelationshipSign=1)])],
      PerFrameFunctionalGroupsSequence=[item(
          FrameContentSequence=[item(FrameAcquisitionDateTime=moment(n))],
          PositionerPositionSequence=[item(
              PositionerPrimaryAngle=f"{angles[n]:.6f}", PositionerSecondaryAngle=run["secondary"])])
          for n in range(count)])

# R peaks at every 16th frame from frame 5 on.
seconds = numpy.arange(-500, 3000) / 500
beats = [(5 + 16 * beat) * step_ms / 1000 for beat in range(-1, 8)]
ecg = (sum(1000 * numpy.exp(-((seconds - beat) / 0.014) ** 2) for beat in beats) + 40 * numpy.sin(seconds)).astype("<i2")
write("pointers.dcm", RWavePointer=list(range(6, count + 1, 16)))
write("waveform.dcm", WaveformSequence=waveform(ecg, -1000))
write("curve.dcm", curve=ecg[500:])
write("sweeps/1.dcm", InstanceNumber=1, RWavePointer=list(range(6, count + 1, 16)))
write("sweeps/2.dcm", frames[::-1], InstanceNumber=2, WaveformSequence=waveform(ecg, -1000),
      PositionerPrimaryAngle=angles[-1], PositionerPrimaryAngleIncrement=f"{angles[0] - angles[1]:.9f}")


# Frames that were flipped or turned for storing. At -100 degrees, the usual rows run to the front and a little to the right.
turned = dict(ImagerPixelSpacing=run["spacing"][::-1])
clockwise = numpy.rot90(frames, -1, (1, 2))
write("flipped.dcm", frames[:, :, ::-1], FieldOfViewHorizontalFlip="YES", PatientOrientation=["L", "F"])
write("turned.dcm", clockwise, FieldOfViewRotation=90, **turned)
write("turned-flipped.dcm", clockwise[:, :, ::-1], FieldOfViewRotation=90, FieldOfViewHorizontalFlip="YES", **turned)
write("oriented.dcm", clockwise, PatientOrientation=["H", "AR"], **turned)

write("display-table.dcm", numpy.sqrt(frames * 2.5e5).round(), PixelIntensityRelationship="DISP",
      ModalityLUTSequence=table(numpy.arange(32000) ** 2 / 2.5e4))

# Attributes count rows and columns from 1. The shadow is too faint to be found from the pixels.
y, x = numpy.mgrid[1:run["rows"] + 1, 1:run["columns"] + 1]
is_open = (numpy.hypot(x - 45, y - 32) <= 42) & (y >= 3) & (x <= 84)
write("shutters.dcm", numpy.where(is_open, frames, frames // 2), ShutterShape=["CIRCULAR", "POLYGONAL"],
      CenterOfCircularShutter=[32, 45], RadiusOfCircularShutter=42, VerticesOfThePolygonalShutter=[3, 1, 3, 90, 64, 90, 64, 1],
      CollimatorShape="RECTANGULAR", CollimatorLeftVerticalEdge=0, CollimatorRightVerticalEdge=84,
      CollimatorUpperHorizontalEdge=0, CollimatorLowerHorizontalEdge=65)

currents = 100 + 60 * numpy.sin(numpy.arange(count))
voltages = 80 + 10 * numpy.cos(numpy.arange(count) / 3)
exposures = currents * voltages ** 2 / (currents[0] * voltages[0] ** 2)
write("exposed.dcm", (4 * frames * exposures[:, None, None]).round(), ENHANCED_XA, PerFrameFunctionalGroupsSequence=[
    item(FrameAcquisitionSequence=[item(KVP=f"{kv:.5f}", XRayTubeCurrentInmA=ma)]) for kv, ma in zip(voltages, currents)])

(folder / "disc").mkdir()
(folder / "disc" / "DICOMDIR").write_bytes(bytes(128) + b"DICM" + bytes(8))
write("disc/S1/IM1", frames[:9], SeriesInstanceUID=generate_uid(), PositionerPrimaryAngleIncrement=None)
write("disc/S2/IM1", frames[:1], SeriesInstanceUID=generate_uid(), SamplesPerPixel=3, PositionerPrimaryAngle=None)
write("disc/S3/IM1")


def with_ecg(name, own, other, **group):
    """A run, and beside it an ECG that starts a second before its first frame and has lost some samples."""
    lossy = ecg.copy()
    lossy[800:830] = -32768
    sequence = waveform(lossy, None)
    sequence[0].add_new(0x5400100A, "OW", lossy[800:801].tobytes())
    sequence[0].update(group)
    write(f"{name}/run.dcm", **own)
    write(f"{name}/ecg.dcm", Rows=None, PixelData=None, WaveformSequence=sequence, **other)


def at(time, **more):
    return dict(AcquisitionDateTime="20240131" + time, **more)


shared = dict(SynchronizationFrameOfReferenceUID=generate_uid(), AcquisitionTimeSynchronized="N")
with_ecg("zones", at("173001+0530"), at("070000", TimezoneOffsetFromUTC="-0500"))
with_ecg("one-zone", at("120001+0100"), at("120000"))
with_ecg("delayed", at("120000.2", ContentDate="20240131", ContentTime="120000.75", FrameDelay=250), at("120000"))
with_ecg("triggered", at("120001", SynchronizationTrigger="SOURCE", ImageTriggerDelay=150, **shared),
         at("120000.4", **shared), TriggerTimeOffset=-850)
with_ecg("stranger", at("120001"), at("120000", PatientID="ID-0452"))


def series_of_phases(name, marks):
    """Two CT slices for each of four phases, whose pixels hold the phase's number."""
    for n, phase in enumerate([2, 0, 3, 1] * 2):
        write(f"{name}/{n}.dcm", numpy.full((1, 2, 2), phase), "1.2.840.10008.5.1.4.1.1.2", Modality="CT", NumberOfFrames=None,
              ImagePositionPatient=[0, 0, n // 4], ImageOrientationPatient=[1, 0, 0, 0, 1, 0], PixelSpacing=[1, 1],
              **marks(25 * phase))


series_of_phases("ct-description", lambda percent: dict(SeriesDescription=f"ASIR 50% 0.6 {percent}.0%"))
series_of_phases("ct-comments", lambda percent: dict(SeriesDescription="0 - 75 %", ImageComments=f"61bpm, {percent} %, 75ms"))
series_of_phases("ct-options", lambda percent: dict(ScanOptions=["XOP", f"TP{percent}PC0123", "BPM061"]))
series_of_phases("ct-milliseconds", lambda percent: dict(SeriesDescription=f"Heart {8 * percent}ms"))
series_of_phases("ct-uneven", lambda percent: dict(NominalPercentageOfCardiacPhase=30 + percent / 2))
series_of_phases("ct-hundred", lambda percent: dict(SeriesDescription=f"Heart {percent or 100}%"))
series_of_phases("ct-delay", lambda percent: dict(ScanOptions=["XOP", f"TP{8 * percent:04}"]))
series_of_phases("ct-private", lambda percent: dict(AcquisitionNumber=percent))
for path in (folder / "ct-private").iterdir():
    data = pydicom.dcmread(path)
    data.private_block(0x7005, "TOSHIBA_MEC_CT3", create=True).add_new(0x04, "SH", f"{data.AcquisitionNumber}%")
    data.save_as(path)

phases = [2, 0, 3, 1] * 2
write("ct-enhanced.dcm", numpy.multiply.outer(phases, numpy.full((2, 2), 2)) + 6, "1.2.840.10008.5.1.4.1.1.2.1", Modality="CT",
      SharedFunctionalGroupsSequence=[item(
          PlaneOrientationSequence=[item(ImageOrientationPatient=[1, 0, 0, 0, 1, 0])],
          PixelMeasuresSequence=[item(PixelSpacing=[1, 1])],
          PixelValueTransformationSequence=[item(RescaleSlope=0.5, RescaleIntercept=-3)])],
      PerFrameFunctionalGroupsSequence=[item(
          PlanePositionSequence=[item(ImagePositionPatient=[0, 0, n // 4])],
          CardiacSynchronizationSequence=[item(NominalPercentageOfCardiacPhase=25 * phase)])
          for n, phase in enumerate(phases)])
