"""From a mesh file to a hull."""

import numpy as np

from wec_kit.bem import mending
from wec_kit.bem.capytaine_bridge import immersed
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import off_axis
from wec_kit.readers.files import existing
from wec_kit.readers.hulls.mesh_formats import read_mesh
from wec_kit.support.checks import Array, InputError, finite, number, one_of, positive, warn
from wec_kit.support.storage import PathLike

MAX_BYTES = 50_000_000
MAX_FACES = 100_000
UNITS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}


def read_hull(
    path: PathLike,
    *,
    waterline: float | None = None,
    draft: float | None = None,
    units: str | None = None,
    centre: bool = True,
    up: str = "z",
    body: int | None = None,
) -> Hull:
    """Read a hull from a GDF, Nemoh, HydroStar, HAMS or AQWA file, or from STL or any format of meshio.

    What is unambiguous is mended, and the hull's ``description`` says so: half bodies, lids, inward or
    repeated panels, millimetres, an offset from the axis.

    Parameters
    ----------
    path
        The file, gzipped or not.
    waterline
        The water's height [m] in the file's axes, if it is not at the top of the mesh. What is above is cut off.
    draft
        The depth [m] of the lowest point: another way to say where the water is.
    units
        "m", "cm", "mm", "ft" or "in". By default metres, or millimetres from 1,000 units across.
    centre
        Whether to move its middle to the z axis. Pass False for a part that must keep its place beside others.
    up
        The file's upward axis: "z", or "y" as many CAD programs have it. `waterline` is along it.
    body
        Which to read, by the file's own number, where it holds several.

    Examples
    --------
    >>> hull = wk.read_hull(wk.cases.example("buoy.stl"), draft=4)
    >>> round(hull.draft, 1)
    4.0
    """
    file, notes = existing(path, MAX_BYTES), list[str]()
    mesh = read_mesh(file, body)
    panels = finite(mesh.panels, f"The mesh {file.name}")
    if one_of(up, ("z", "y"), "up") == "y":
        panels = panels[..., [0, 2, 1]] * [1, -1, 1]
    if not 0 < len(panels) <= MAX_FACES or not mending.size_of(panels):
        raise InputError(f"{file.name} has {len(panels):,} faces. Give a surface of 1 to {MAX_FACES:,}.")
    scale = _scale(file.name, mending.size_of(panels), units, mesh.gravity, notes)
    panels = mending.complete_halves(mending.tidy(panels * scale, notes), notes)
    if waterline is None and draft is None and mesh.waterline is not None:
        waterline = mesh.waterline * scale

    level = _water_level(file.name, panels, mesh.wetted, waterline, draft, notes)
    panels[..., 2] = np.where(mending.on_plane(panels, 2, level), 0.0, panels[..., 2] - level)
    if (lid := (panels[..., 2] == 0).all(axis=1)).any():
        notes.append(f"removed {lid.sum()} panels on the waterplane")
    panels = panels[~lid]
    if not (panels[..., 2] < 0).any():
        raise InputError(f"{file.name} has nothing below the waterline. Check `waterline` or `draft`.")
    if panels[..., 2].max() > 0:
        panels = mending.tidy(immersed(panels), [])
        panels[..., 2] = np.where(np.abs(panels[..., 2]) < 1e-8, 0.0, panels[..., 2])
        notes.append("cut off what is above the water")

    if centre and (middle := off_axis(panels)).any():
        panels = panels - middle
        notes.append(f"moved its middle from ({middle[0]:.4g}, {middle[1]:.4g}) m to the axis")
    panels = mending.face_the_water(panels, notes)
    mending.check_closed(panels, file.name)
    panels = mending.split_long_panels(panels, notes)
    return Hull(panels, f"{file.name}: {'; '.join(notes) or 'nothing to mend'}.")


def _scale(name: str, size: float, units: str | None, gravity: float | None, notes: list[str]) -> float:
    """Metres in the file's unit. Many files keep 9.81 as their gravity whatever that is."""
    units = units or next(
        (n for n, size in UNITS.items() if size != 1 and abs((gravity or 0) * size - 9.81) < 0.05), None
    )
    if units is None and not 0.01 < size < 300:
        if not 1000 <= size < 300_000:
            raise InputError(
                f'{name} is {size:.4g} units across. Say which: units="m", "cm", "mm", "ft" or "in".'
            )
        units = "mm"
        if size < 5000:
            warn(
                f"{name} is taken as {size / 1000:.3g} m across, but could be {size / 100:.3g} m. "
                'Pass units="mm" or "cm".'
            )
    units = one_of(units or "m", UNITS, "units")
    if units != "m":
        notes.append(f"converted from {units}, in which it is {size:.6g} across")
    return UNITS[units]


def _water_level(
    name: str, panels: Array, wetted: bool, waterline: float | None, draft: float | None, notes: list[str]
) -> float:
    """The height [m] of the water in the file's axes."""
    heights = panels[..., 2]
    keel, top, tolerance = heights.min(), heights.max(), 1e-4 * mending.size_of(panels)
    if waterline is not None and draft is not None:
        raise InputError("Give `waterline` or `draft`, not both.")
    if draft is not None or waterline is not None:
        level = number(waterline, "waterline") if draft is None else keel + positive(draft, "draft")
    elif abs(top) < tolerance:
        return float(top)
    else:
        is_open, has_lid = (
            mending.is_open_at(panels, 2, top),
            mending.on_plane(panels, 2, top).all(axis=1).any(),
        )
        crossing = (heights.min(axis=1) < -tolerance) & (heights.max(axis=1) > tolerance)
        # A seam along z = 0 suggests that the author put the waterline there, with freeboard above.
        seam = keel < -tolerance < top and not crossing.any()
        if top < 0 and not is_open:
            notes.append(f"took it as submerged, {-top:.4g} m below the surface")
            return 0.0
        if not (
            (is_open and keel > -tolerance)
            or top < 0
            or (wetted and not seam and (is_open or has_lid) and keel < -tolerance)
        ):
            raise InputError(
                f"{name} runs from z = {keel:.4g} to {top:.4g} m, and does not show where the water is. "
                "Pass `draft`, or `waterline` (0 if it floats as drawn)."
            )
        level = top
        if keel < -tolerance and top > 0:
            warn(
                f"{name} crosses z = 0. It is taken to be in body axes, with the water at its top, z = {top:.4g} m; "
                f"but it could have freeboard, with the water at z = 0. Pass waterline={top:.6g} or waterline=0."
            )
    if abs(level) > tolerance:
        notes.append(f"took the waterline at z = {level:.4g} m")
    return float(level)
