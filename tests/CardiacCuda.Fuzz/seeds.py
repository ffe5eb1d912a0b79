"""Writes small valid files for the fuzzer to start from: seeds.py FOLDER.

FOLDER/seeds/PARSER holds each parser's, and FOLDER/work the files that they refer to.
"""
import gzip
import io
import json
import pathlib
import struct
import sys
import zlib

import h5py
import nibabel
import numpy
import tifffile
from pydicom.dataset import Dataset, FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian

folder = pathlib.Path(sys.argv[1])
STACK = numpy.arange(2 * 3 * 4, dtype="<u2").reshape(2, 3, 4)
LEAD = (1000 * (numpy.arange(100) % 40 == 10) + numpy.arange(100) % 9).astype("<i2")
MATRIX = "600 29.5 0 23600 0 21.5 -400 17200 0 1 0 800"


def write(name, content):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def seeds(parser, *contents):
    for number, content in enumerate(contents):
        write(f"seeds/{parser}/{number}", content)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def lines(title, form):
    return title + "".join(form.format(n=n, t=n / 50, v=value) for n, value in enumerate(LEAD))


def edf():
    def fields(width, *values):
        return "".join(str(value).ljust(width) for value in values)

    header = fields(8, 0) + fields(80, "X", "X") + fields(8, "01.01.20", "12.00.00", 768) + fields(44, "EDF+D")
    header += fields(8, 2, 1) + fields(4, 2) + fields(16, "ECG", "EDF Annotations") + fields(80, "", "")
    header += fields(8, "mV", "", -5, -1, 5, 1, -2048, -32768, 2047, 32767) + fields(80, "", "")
    header += fields(8, 50, 4) + fields(32, "", "")
    return header.encode() + LEAD[:50].tobytes() + b"+0\x14\x14\0\0\0\0" + LEAD[50:].tobytes() + b"+2.5\x14\x14\0\0"


def hdf5(file, datasets, **options):
    with h5py.File(file, "w", libver="earliest") as root:
        for name, values in datasets.items():
            root.create_dataset(name, data=values, **options).attrs["units"] = "degree"


def item(**attributes):
    data = Dataset()
    data.update(attributes)
    return data


def dicom(file, **attributes):
    data = item(SOPClassUID="1.2.3", SOPInstanceUID="1.2.4", PatientID="A", AcquisitionDateTime="20200101120000+0100")
    data.update(attributes)
    data.file_meta = FileMetaDataset()
    data.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    data.is_little_endian, data.is_implicit_VR = True, False
    data.save_as(file, write_like_original=False)


def dicoms():
    pixels = dict(Rows=3, Columns=4, BitsAllocated=16, BitsStored=12, HighBit=11, PixelData=STACK.tobytes())
    table = item()
    table.add_new("LUTDescriptor", "US", [8, 0, 16])
    table.add_new("LUTData", "OW", (2 ** numpy.arange(8)).astype("<u2").tobytes())
    run = dict(
        NumberOfFrames=2, FrameTime=40, FrameDelay=5, ContentTime="120000", PositionerPrimaryAngle=-90,
        PositionerPrimaryAngleIncrement=[0, 90], DistanceSourceToDetector=1200, DistanceSourceToPatient=800,
        ImagerPixelSpacing=[1, 1], PatientOrientation=["P", "F"], PixelIntensityRelationship="LOG", RWavePointer=[1, 2],
        ShutterShape=["CIRCULAR", "POLYGONAL"], CenterOfCircularShutter=[2, 2], RadiusOfCircularShutter=2,
        VerticesOfThePolygonalShutter=[1, 1, 1, 4, 3, 2], ModalityLUTSequence=[table])
    frame = item(
        FrameAcquisitionSequence=[item(KVP=80, XRayTubeCurrentInmA=10)],
        PositionerPositionSequence=[item(PositionerPrimaryAngle=3)],
        FrameContentSequence=[item(FrameAcquisitionDateTime="20200101120000.5")])
    group = item(
        NumberOfWaveformChannels=1, NumberOfWaveformSamples=100, SamplingFrequency=50, WaveformSampleInterpretation="SS",
        TriggerTimeOffset=-5, ChannelDefinitionSequence=[item(ChannelLabel="II", ChannelTimeSkew=0.01)])
    group.add_new("WaveformData", "OW", LEAD.tobytes())
    place = dict(ImagePositionPatient=[0, 0, 1], ImageOrientationPatient=[1, 0, 0, 0, 0.8, 0.6], PixelSpacing=[1, 1])
    write("work/dicom/ecg.dcm", saved(dicom, WaveformSequence=[group]))
    return [
        saved(dicom, **pixels, **run),
        saved(dicom, **pixels, NumberOfFrames=2, PerFrameFunctionalGroupsSequence=[frame, frame]),
        saved(dicom, WaveformSequence=[group]),
        saved(dicom, **pixels, **place, SeriesDescription="Heart 40%"),
        saved(dicom, **pixels, **place, NumberOfFrames=2, PerFrameFunctionalGroupsSequence=[
            item(CardiacSynchronizationSequence=[item(NominalPercentageOfCardiacPhase=percent)]) for percent in (50, 100)]),
    ]


def png():
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 2, 1, 8, 2, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(bytes(7))) + chunk(b"IEND", b"")


seeds(
    "table", lines("Time (s),II (mV),Event\n", "{t},{v},-\n"), lines("sample\tECG\n", "{n}\t{v}\n"),
    lines("", "2020-01-01 23:59:{t:05.2f}Z;{v}\n"), lines("II", ",{v}"), "R peak (ms)\n400\n1200\n2000\n",
    '# note\n"frame";"phase"\n0;0,75\n1;50 %\n2;1.000,5\n', "angle (rad)\n0\n1\n2\n3\n",
    "array([0.4, 1.2,\n 2.])", lines("t (0.1 ms),II\n", "202001011200{t:05.2f},{v}\n"))
seeds(
    "wfdb", "r 2 50/1000(0) 50\nr.dat 16x2:1+0 200(3)/mV 16 0 0 0 0 lead II\nr.dat 16 1/mmHg 16 0 0 0 0 ABP\n",
    "r 1 50\nr.dat 212\n", "r 1 50\nr.dat 310 0 10 0 5\n", "r/4 1 50 230\nlayout 0\npart 100\n~ 30\npart 100\n")
write("work/r.dat", LEAD.tobytes() * 2)
write("work/layout.hea", "layout 1 50 0\n~ 0 200/mV 16 0 0 0 0 II\n")
write("work/part.hea", "part 1 50 100\nr.dat 16 200/mV 16 0 0 0 0 II\n")
seeds("edf", edf())
seeds(
    "geometry", f"0 {MATRIX}\n1 {MATRIX}\n", "0 -800 0 0 400 0 2 0 0 0 0 -3\n", f"projtable\n1\n@ 1\n0 0\n{MATRIX}\n",
    "P(:,:,1) =\n 1.0e+03 *\n 1 0 0 2\n 0 1 0 2\n 0 0 1 2\n",
    "array([[[1., 0, 0, 2], [0, 1, 0, 2], [0, 0, 1, 2]]], dtype=float32)",
    f"<java><array><void property='PMatrixSerialization'>[{MATRIX}]</void></array></java>",
    "<RTKThreeDCircularGeometry><SourceToIsocenterDistance>8</SourceToIsocenterDistance>"
    "<SourceToDetectorDistance>12</SourceToDetectorDistance><Projection><GantryAngle>0</GantryAngle>"
    "<Matrix>-12 0 0 0 0 -12 0 0 0 0 1 -8</Matrix></Projection></RTKThreeDCircularGeometry>")
seeds(
    "json", '{"version": 1, "frames": "a", "air": "auto", "inverted": true, "pixelMm": 1, "ecgLead": 2}',
    '{"delaysSeconds": [0, 0.5], "frames": 100}', '{"settings": {"size": [1, 2]}, "scans": ["a", {"scan": "b"}]}',
    'sep=;\nscan;name\n"a";b\n')
META = "NDims = 3\nDimSize = 4 3 2\nElementSpacing = 1 1 2\nTransformMatrix = 1 0 0 0 1 0 0 1 1\nElementType = MET_USHORT\n"
seeds(
    "metaimage", f"{META}HeaderSize = -1\nElementDataFile = LOCAL\n".encode() + STACK.tobytes(),
    f"{META}CompressedData = True\nElementDataFile = LOCAL\n".encode() + zlib.compress(STACK.tobytes()),
    f"{META}Offset = 1 2 3\nElementDataFile = r.dat\n")
WARP = dict(frame=0, weight=1, size=[4, 4], origin=[0, 0], spacing=[9, 9], dx=[0] * 16, dy=[1] * 16)
FIELDS = "NDims = 4\nDimSize = 2 2 2 1\nElementSpacing = 1 1 1 1\nElementNumberOfChannels = 3\nElementType = MET_FLOAT\n"
seeds(
    "motion", json.dumps(dict(version=1, bins=[dict(phase=0.5, failedFrames=[1], warps=[WARP])])),
    f"{FIELDS}ElementDataFile = LOCAL\n".encode() + STACK.astype("<f4").tobytes(),
    f"{FIELDS}CompressedData = True\nElementDataFile = LOCAL\n".encode() + zlib.compress(bytes(96)))
NIFTI = nibabel.Nifti1Image(STACK.reshape(2, 3, 2, 2), numpy.diag([2, 2, 3, 1]))
NIFTI.set_qform(NIFTI.affine, code=1)
seeds("nifti", NIFTI.to_bytes(), gzip.compress(NIFTI.to_bytes(), mtime=0))
NRRD = "NRRD0004\ntype: ushort\ndimension: 4\nsizes: 2 2 3 2\nendian: big\n"
seeds(
    "nrrd",
    f'{NRRD}space: RAS\nspace directions: none (1,0,0) (0,1,1) (0,0,2)\nspace units: "cm" "cm" "cm"\nencoding: raw\n\n'.encode()
    + STACK.tobytes(),
    f"{NRRD}spacings: 1 1 nan nan\naxis mins: 0 0 0\naxis maxs: 1 1 1\nencoding: gzip\n\n".encode()
    + gzip.compress(STACK.tobytes(), mtime=0),
    f"{NRRD}encoding: ascii\n\n{' '.join(map(str, STACK.ravel()))}\n",
    f"{NRRD}kinds: list space space space\nencoding: raw\nbyte skip: 2\nline skip: 0\ndata file: r.dat\n")
seeds(
    "tiff", saved(tifffile.imwrite, STACK[0], compression="zlib", predictor=2, extratags=[(274, "H", 1, 6, False)]),
    saved(tifffile.imwrite, STACK, imagej=True, truncate=True, byteorder=">", metadata={"axes": "ZYX"}),
    saved(tifffile.imwrite, numpy.stack([STACK[0]] * 3, axis=-1), photometric="rgb", bigtiff=True),
    saved(tifffile.imwrite, STACK[0].astype("u1"), tile=(16, 16)))
seeds(
    "hdf5", saved(hdf5, {"exchange/data": STACK, "exchange/theta": [0.0, 90]}),
    saved(hdf5, {"frames": STACK.repeat(8, axis=1) // 8}, compression="lzf"),
    saved(hdf5, {"e/instrument/detector/data": STACK, "e/instrument/detector/image_key": [0, 0]}, compression="gzip"))
seeds("dicom", *dicoms())
PFM = b"Pf\n4 3\n-1\n" + STACK[0].astype("<f4").tobytes()
RABBIT = struct.pack("<3i2f12d", 4, 3, 1, 1, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 9) + bytes(48)
seeds("small", saved(numpy.save, STACK), saved(numpy.save, numpy.asfortranarray(STACK)), png(), PFM, RABBIT, f"2 1\n{MATRIX}\n")
write("work/pfm/frame0.pfm", PFM)
write("work/matrix/frame0.pfm", PFM)
