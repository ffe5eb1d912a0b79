"""Writes one stack of frames in other programs' formats, with those programs' libraries: write_stacks.py FOLDER.

Frame f has the count 1000 + 700 f + 40 y + 13 x in column x of row y.
"""
import gzip
import os
import subprocess
import sys

import h5py
import nibabel
import numpy
import tifffile

os.chdir(sys.argv[1])
frame, row, column = numpy.mgrid[:12, :32, :40]
COUNTS = (1000 + 700 * frame + 40 * row + 13 * column).astype("<u2")
ANGLES = numpy.linspace(0, 198, len(COUNTS))
DARK = numpy.full_like(COUNTS[:2], 100)
FLAT = numpy.full_like(COUNTS[:2], 20100)


def folder(name, names, write):
    os.mkdir(name)
    for own, pixels in zip(names, COUNTS):
        write(f"{name}/{own}", pixels)


def nrrd(name, pixels, endian="little", encoding="raw"):
    with open(name, "wb") as file:
        sizes = " ".join(map(str, pixels.shape[::-1]))
        file.write(f"NRRD0004\ntype: ushort\ndimension: {pixels.ndim}\nsizes: {sizes}\n".encode())
        file.write(f"endian: {endian}\nencoding: {encoding}\n\n".encode())
        if encoding == "ascii":
            numpy.savetxt(file, pixels.reshape(-1, 8), "%d")
        else:
            file.write(gzip.compress(pixels.tobytes()) if encoding == "gzip" else pixels.tobytes())


def nxtomo(name, order):
    with h5py.File(name, "w") as root:
        detector = root.create_group("entry0000/instrument/detector")
        stack = numpy.concatenate([DARK, FLAT, COUNTS[:5], DARK[:1] + 9, COUNTS[5:]])
        detector.create_dataset("data", data=stack.astype(order + "u2"), chunks=(4, 8, 16), compression="gzip", shuffle=True)
        detector["image_key"] = numpy.array([2, 2, 1, 1, *[0] * 5, 3, *[0] * 7], order + "i4")
        detector["x_pixel_size"] = 4e-3
        detector["x_pixel_size"].attrs["units"] = numpy.bytes_("m")
        angles = numpy.radians([0, 0, 0, 0, *ANGLES[:5], 0, *ANGLES[5:]])
        root["entry0000/sample/rotation_angle"] = angles.astype(order + "f8")
        root["entry0000/sample/rotation_angle"].attrs["units"] = "rad"
        root["entry0000/data/data"] = h5py.SoftLink("/entry0000/instrument/detector/data")


numpy.save("plain.npy", COUNTS)
numpy.save("fortran.npy", numpy.asfortranarray(COUNTS.astype(">i8")))
COUNTS.astype(">u2").tofile("swapped.raw")
nrrd("swapped.nrrd", COUNTS, "big")
nrrd("swapped-gzip.nrrd", COUNTS, "big", "gzip")
nrrd("text.nrrd", COUNTS, encoding="ascii")

tifffile.imwrite("pages.tif", COUNTS)
tifffile.imwrite("floats.tif", COUNTS.astype("f4"))
tifffile.imwrite("imagej.tif", COUNTS, imagej=True, truncate=True, byteorder=">", metadata={"axes": "ZYX"})
tifffile.imwrite("imagej-signed.tif", COUNTS | 0x8000, imagej=True, metadata={"axes": "ZYX", "cf": 0, "c0": -32768.0, "c1": 1.0})
tifffile.imwrite("big-bigtiff.tif", COUNTS, bigtiff=True, byteorder=">")
tifffile.imwrite("truncated.tif", COUNTS, truncate=True)
tifffile.imwrite("rgb.tif", numpy.stack([COUNTS] * 3, axis=-1), photometric="rgb", tile=(16, 16))
tifffile.imwrite("planes.tif", numpy.stack([COUNTS] * 3, axis=1), photometric="rgb", planarconfig="separate")
tifffile.imwrite("coloured.tif", numpy.stack([COUNTS, COUNTS, COUNTS + 1], axis=-1), photometric="rgb")
for name, options in {
    "zstd": "-c zstd -r 5 pages.tif", "zstd-whole": "-c zstd -r 32 pages.tif",
    "zstd-big": "-c zstd:2 -B -t -w 16 -l 16 pages.tif",
    "zstd-floats": "-c zstd:3 floats.tif", "deflate-floats": "-c zip:3 floats.tif",
}.items():
    subprocess.run(["tiffcp", *options.split(), f"{name}.tif"], check=True, stderr=subprocess.DEVNULL)

# TIFF 6.0 names the sides that the first stored row and column lie on: 2 is top and right, 6 right and top, and so on.
TURNED = COUNTS.transpose(0, 2, 1)
for tag, stored in enumerate([
    COUNTS[:, :, ::-1], COUNTS[:, ::-1, ::-1], COUNTS[:, ::-1],
    TURNED, TURNED[:, ::-1], TURNED[:, ::-1, ::-1], TURNED[:, :, ::-1],
], 2):
    tifffile.imwrite(f"orientation{tag}.tif", stored, extratags=[(274, "H", 1, tag, False)])

folder("signed", [f"p{angle:g}deg.tif" for angle in numpy.arange(-15, 15, 2.5)], tifffile.imwrite)
folder("separated", [f"view-{angle}.npy" for angle in range(-60, 60, 10)], numpy.save)
folder("negative", [f"p_{angle}.tif" for angle in range(-12, 0)], tifffile.imwrite)
folder("sweeps", [f"{sweep}{n}.tif" for sweep in "ab" for n in range(6)], tifffile.imwrite)
folder("unnamed", [f"p{n}.tif" for n in range(12)], tifffile.imwrite)
for name, pixels in {"d0": DARK, "d1": DARK, "w0": FLAT, "w1": FLAT}.items():
    tifffile.imwrite(f"unnamed/{name}.tif", pixels[0])
folder("swapped-frames", [f"{n}.nrrd" for n in range(12)], lambda name, pixels: nrrd(name, pixels, "big"))
folder("nrrds", [f"{n}.nrrd" for n in range(12)], nrrd)
folder("niftis", [f"f-{n}.nii.gz" for n in range(12)], lambda name, pixels: nibabel.Nifti1Image(pixels.T, None).to_filename(name))
folder("strays", [f"flat_panel_{n}.tif" for n in range(12)], tifffile.imwrite)
tifffile.imwrite("strays/preview.tif", COUNTS[0])
folder("fields", [f"scan_{n:03}.tif" for n in range(12)], tifffile.imwrite)
for name, pixels in {"Dark_1": DARK, "Dark_2": DARK, "scan_white_before": FLAT, "io000001": FLAT}.items():
    tifffile.imwrite(f"fields/{name}.tif", pixels[0])

nxtomo("tomo.nxs", "<")
nxtomo("big.nxs", ">")
with h5py.File("exchange.h5", "w") as root:
    root.update({"exchange/data": COUNTS, "exchange/data_dark": DARK, "exchange/data_white": FLAT, "exchange/theta": ANGLES})
    root["exchange/data"].attrs["axes"] = "theta:y:x"
with h5py.File("only.h5", "w", libver="latest") as root:
    root.create_dataset("scan/projections", data=COUNTS.astype("f4"), chunks=(1, 32, 40), compression="gzip")
with h5py.File("bare.nxs", "w") as root:
    root["entry/data/data"] = numpy.concatenate([DARK, FLAT, COUNTS, COUNTS[:1]])
    root["entry/data/image_key"] = [2, 2, 1, 1, *[0] * 13]
    root["entry/data/image_key_control"] = [2, 2, 1, 1, *[0] * 12, -1]
with h5py.File("lzf.h5", "w") as root:
    root.create_dataset("frames", data=COUNTS, chunks=(2, 32, 40), compression="lzf", shuffle=True)
with h5py.File("zstd.h5", "w") as root, tifffile.TiffFile("zstd-whole.tif") as tiff:
    stack = root.create_dataset("frames", COUNTS.shape, "<u2", chunks=(1, 32, 40), compression=32015, allow_unknown_filter=True)
    for n, page in enumerate(tiff.pages):
        tiff.filehandle.seek(page.dataoffsets[0])
        stack.id.write_direct_chunk((n, 0, 0), tiff.filehandle.read(page.databytecounts[0]))
with h5py.File("sinograms.h5", "w") as root:
    root["exchange/data"] = COUNTS.transpose(1, 0, 2)
    root["exchange/data"].attrs["axes"] = "y:theta:x"
for name, target in {"linked.h5": "lzf.h5", "dangling.h5": "gone.h5"}.items():
    with h5py.File(name, "w") as root:
        root["exchange/data"] = h5py.ExternalLink(target, "/frames")
with h5py.File("virtual.h5", "w") as root:
    layout = h5py.VirtualLayout(COUNTS.shape, "<u2")
    layout[:] = h5py.VirtualSource("lzf.h5", "frames", COUNTS.shape)
    root.create_virtual_dataset("frames", layout)
