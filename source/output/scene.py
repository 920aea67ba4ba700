"""Shows the results in this folder.

paraview --script=scene.py     opens the scene
pvbatch scene.py [FILE.png]    saves it, by default as scene.png beside this file
"""

import inspect
import math
import os
import re
import sys
from typing import Any
from xml.etree import ElementTree

from paraview import simple  # type: ignore[import]

# ParaView's own interpreter does not always set __file__.
FOLDER = os.path.dirname(os.path.abspath(inspect.getfile(lambda: None)))
PALETTES = {"minus": "Viridis", "plus": "Inferno"}
VELOCITY = "flow velocity"
LIQUID = [0.55, 0.75, 0.95]


def open_parts() -> dict[str, Any]:
    """One reader for each side and the interface, over all steps."""
    files: dict[str, list[str]] = {}
    for entry in ElementTree.parse(os.path.join(FOLDER, "solution.pvd")).iter("DataSet"):
        path = os.path.join(FOLDER, entry.attrib["file"])
        files.setdefault(entry.attrib["name"], []).append(path)
    return {name: simple.OpenDataFile(paths, guiName=name) for name, paths in files.items()}


def is_axisymmetric() -> bool:
    path = os.path.join(FOLDER, "parameters.prm")
    if not os.path.exists(path):
        return False
    with open(path, encoding="utf-8", errors="replace") as file:
        return bool(re.search(r"^\s*set Coordinates\s*=\s*axisymmetric", file.read(), re.I | re.M))


def derived(source: Any, result: Any) -> Any:
    """A filter that knows its reader's fields in their order."""
    result.UpdatePipeline(simple.GetAnimationScene().AnimationTime)
    result.add_attribute("PointArrayStatus", list(source.PointArrayStatus))
    return result


def both_halves(source: Any) -> Any:
    return derived(source, simple.Reflect(Input=source, Plane="X", CopyInput=1))


def palette(name: str) -> str:
    """ParaView 6.1 dropped the suffix of these presets."""
    old_name = f"{PALETTES[name]} (matplotlib)"
    return old_name if old_name in simple.GetLookupTableNames() else PALETTES[name]


def show_streamlines(source: Any, view: Any, is_flat: bool) -> None:
    """From points that are spread over the side, since a flow may have closed cells."""
    n_points = source.GetDataInformation().GetNumberOfPoints()
    seeds = simple.MaskPoints(Input=source, OnRatio=max(1, n_points // 24))
    lines = simple.StreamTracerWithCustomSource(Input=source, SeedSource=seeds)
    lines.Vectors, lines.SurfaceStreamlines = ["POINTS", VELOCITY], int(is_flat)
    box = source.GetDataInformation().GetBounds()
    lines.MaximumStreamlineLength = 2 * math.dist(box[0::2], box[1::2])
    shown = simple.Show(lines, view)
    shown.ColorArrayName = ["POINTS", ""]
    shown.AmbientColor = shown.DiffuseColor = [1, 1, 1]


def show_side(name: str, source: Any, view: Any, slot: int) -> None:
    """Colours a side by its first field that is not constant."""
    shown = simple.Show(source, view)
    is_small = source.GetDataInformation().GetNumberOfCells() < 2e4
    shown.NonlinearSubdivisionLevel = 2 if is_small else 1
    shown.Ambient, shown.Diffuse = (1.0, 0.0) if view.InteractionMode == "2D" else (0.45, 0.55)
    fields = list(source.PointArrayStatus) if hasattr(source, "PointArrayStatus") else []
    fields = [field for field in fields if field != VELOCITY]
    if not fields:
        shown.ColorArrayName = ["POINTS", ""]
        shown.AmbientColor = shown.DiffuseColor = LIQUID
        return
    ranges = {field: source.PointData[field].GetRange() for field in fields}
    fields = [f for f, (low, high) in ranges.items() if high - low > 1e-3 * abs(high)] or fields
    simple.ColorBy(shown, ("POINTS", fields[0]), separate=True)
    table = simple.GetColorTransferFunction(fields[0], shown, separate=True)
    table.ApplyPreset(palette(name), True)
    low, high = ranges[fields[0]]
    digits = 2 - math.floor(math.log10(high - low or abs(high) or 1))  # Shows -1e-7 as 0.
    table.RescaleTransferFunction(round(low, digits) + 0.0, round(high, digits) + 0.0)
    bar = simple.GetScalarBar(table, view)
    bar.Title, bar.ComponentTitle = f"{fields[0]} ({name} side)", ""
    bar.TitleColor = bar.LabelColor = [0, 0, 0]
    bar.TitleFontSize = bar.LabelFontSize = 18
    bar.RangeLabelFormat, bar.Orientation = "%.4g", "Horizontal"
    bar.WindowLocation, bar.Position = "Any Location", [0.1 + 0.45 * slot, 0.04]
    bar.ScalarBarLength = 0.35


def cut_open(source: Any, bounds: list[float], share: float) -> Any:
    """What lies behind this share of the depth in 3D."""
    back = simple.Clip(Input=source, ClipType="Plane", Invert=0)
    back.ClipType.Origin = [0, bounds[2] + share * (bounds[3] - bounds[2]), 0]
    back.ClipType.Normal = [0, 1, 0]
    return derived(source, back)


def main() -> None:
    parts = open_parts()
    view = simple.GetActiveViewOrCreate("RenderView")
    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.GoToLast()
    for part in parts.values():
        part.UpdatePipeline(scene.AnimationTime)
    if is_axisymmetric():
        parts = {name: both_halves(part) for name, part in parts.items()}
    boxes = [part.GetDataInformation().GetBounds() for part in parts.values()]
    bounds = [(max if k % 2 else min)(box[k] for box in boxes) for k in range(6)]
    width, depth, height = (bounds[k + 1] - bounds[k] for k in (0, 2, 4))
    is_flat = height == 0

    view.InteractionMode = "2D" if is_flat else "3D"
    view.UseColorPaletteForBackground, view.Background = 0, [1, 1, 1]
    view.OrientationAxesVisibility = 0
    axes = view.AxesGrid
    axes.GridColor = [0, 0, 0]
    for axis in "XYZ":
        setattr(axes, f"{axis}Title", axis.lower())
        for part_name in ("TitleColor", "LabelColor"):
            setattr(axes, axis + part_name, [0, 0, 0])
    interface = parts.pop("interface")
    shown = simple.Show(interface if is_flat else cut_open(interface, bounds, 0.35), view)
    shown.ColorArrayName = ["POINTS", ""]
    # Opaque, so that it does not tint the fields behind it, and lit, so that its shape shows.
    shown.LineWidth, shown.Specular = 4, 0.0 if is_flat else 0.3
    shown.AmbientColor = shown.DiffuseColor = [0.9, 0.1, 0.1] if is_flat else [0.85, 0.85, 0.85]
    shown.NonlinearSubdivisionLevel = 1 if is_flat else 2
    for slot, (name, part) in enumerate(parts.items()):
        show_side(name, part if is_flat else cut_open(part, bounds, 0.501), view, slot)
        if VELOCITY in part.PointData.keys():
            show_streamlines(part, view, is_flat)

    size = [1200, int(min(max(1130 * depth / width + 170, 400), 1000)) if is_flat else 900]
    centre = [(bounds[k] + bounds[k + 1]) / 2 for k in (0, 2, 4)]
    simple.Render(view)
    if is_flat:
        half_height = 0.6 * max(depth * size[1] / (size[1] - 130), width * size[1] / size[0])
        centre[1] -= half_height * 110 / size[1]
        view.CameraParallelProjection, view.CameraParallelScale = 1, half_height
        offset, view.CameraViewUp = [0, 0, width + depth], [0, 1, 0]
    else:
        diagonal = (width**2 + depth**2 + height**2) ** 0.5
        centre[2] -= 0.08 * diagonal
        offset, view.CameraViewUp = [0.5 * diagonal, -1.4 * diagonal, 0.5 * diagonal], [0, 0, 1]
    view.CameraFocalPoint = centre
    view.CameraPosition = [c + o for c, o in zip(centre, offset)]
    # Before the camera is placed, a large body's axes would get millions of ticks.
    axes.Visibility = 1

    program = simple.servermanager.vtkProcessModule.GetProcessModule().GetProgramPath()
    if os.path.basename(program).startswith("paraview"):
        simple.Render(view)
    else:
        view.ViewSize = size
        picture = sys.argv[1] if len(sys.argv) > 1 else os.path.join(FOLDER, "scene.png")
        simple.SaveScreenshot(picture, view, ImageResolution=size)


main()
