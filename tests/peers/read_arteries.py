"""Reads a folder of `cardiac arteries` with VTK and Python's own readers, and prints what they find as JSON."""
import csv
import json
import sys
from pathlib import Path

from vtkmodules.vtkFiltersCore import vtkConnectivityFilter, vtkFeatureEdges, vtkMassProperties
from vtkmodules.vtkIOGeometry import vtkSTLReader
from vtkmodules.vtkIOXML import vtkXMLPolyDataReader


def read(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def run(algorithm, data):
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm


def lines(data):
    radii, parents = data.GetPointData().GetArray("Radius"), data.GetCellData().GetArray("Parent")
    for n in range(data.GetNumberOfLines()):
        cell = data.GetCell(n)
        ids = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        yield dict(parent=parents.GetValue(n), points=[data.GetPoint(k) for k in ids], radii=[radii.GetValue(k) for k in ids])


def surface(data):
    edges = vtkFeatureEdges()
    edges.FeatureEdgesOff()
    parts = vtkConnectivityFilter()
    parts.SetExtractionModeToAllRegions()
    return dict(volume=run(vtkMassProperties(), data).GetVolume(), openEdges=run(edges, data).GetOutput().GetNumberOfLines(),
                parts=run(parts, data).GetNumberOfExtractedRegions(), bounds=data.GetBounds())


folder = Path(sys.argv[1])
found = {path.stem: list(csv.DictReader(path.read_text().splitlines())) for path in folder.glob("*.csv")}
found["lines"] = list(lines(read(vtkXMLPolyDataReader(), folder / "centrelines.vtp")))
found["surface"] = surface(read(vtkSTLReader(), folder / "lumen.stl"))
found["markups"] = json.loads((folder / "centrelines.mrk.json").read_text())["markups"]
print(json.dumps(found))
