"""Writes a quick part of the virtual patients: write_patients.py PATIENTS FOLDER ventricles|sweep.

PATIENTS is the folder of their scripts. FOLDER gets true beating volumes, NAME.nii, each with its ventricle's volumes
in NAME.txt: the real CT "ct", and for "ventricles" two painted ones. For "sweep", scan/ gets a sweep of that CT as in a
clinic, with its tissue projected on half as many pixels a side.
"""
import importlib
import pathlib
import sys

import numpy
from scipy import ndimage

sys.dont_write_bytecode = True
sys.path.insert(0, sys.argv[1])
chambers, cohorts, scans, xray = map(importlib.import_module, ("chambers", "cohort", "scans", "xray"))
folder = pathlib.Path(sys.argv[2])
cohort = cohorts.Cohort.given(folder)
COLUMNS, ROWS, PITCH = 155, 120, 2.464


def write(name: str, image, volumes_ml: numpy.ndarray) -> None:
    image.write(folder / f"{name}.nii")
    numpy.savetxt(folder / f"{name}.txt", volumes_ml, "%.2f")


def tissue_frame(attenuation, angle: float, state: tuple) -> numpy.ndarray:
    heartbeat = cohort.heart.heartbeat
    field = heartbeat.grid.like(heartbeat.back(*state))
    frame = xray.project(attenuation, field, xray.matrix(angle, COLUMNS, ROWS, PITCH), COLUMNS, ROWS)
    return ndimage.zoom(frame, 2, order=1, mode="nearest", grid_mode=True)


heart = cohort.heart
write("ct", heart.cycle(cohort.contrasted_chest), heart.cycle(heart.cavity).millilitres())
if sys.argv[3] == "ventricles":
    for name, labels in list(cohort.read_ventricles().items())[:10:5]:
        write(f"painted-{name}", *chambers.painted(cohort.chest, *labels, seed=int(name)))
else:
    body = scans.attenuation(cohort.contrasted_chest)
    states = zip(*cohorts.PACED.states())
    tissue = numpy.array([tissue_frame(body, angle, state) for angle, state in zip(scans.ANGLES, states)])
    scans.acquire(folder / "scan", tissue, heart.heartbeat, cohorts.PACED, 1, scans.hardware([22, 0, -6]), counts=True)
