"""From a mesh to a hull."""

import numpy as np

from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import off_axis
from wec_kit.mesh.mending import complete_halves, size_of, split_long_panels, tidy
from wec_kit.mesh.wetted import reached_by_the_sea
from wec_kit.readers.hulls.floating import below_water, level_shown, upright
from wec_kit.readers.hulls.formats import Drawing, Mesh, check_count, drawing_of, read_drawing
from wec_kit.readers.hulls.scale import check_draft, metres_per_unit, question_size, stated_unit
from wec_kit.readers.opening import File, opened
from wec_kit.readers.source import listed
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, finite, number, positive
from wec_kit.support.threads import one_thread

MAX_BYTES = 50_000_000
_IN_MEMORY = "The mesh"


class _Default(str):
    """An argument's default, which can be told from the same text passed on purpose."""


_Z_UNLESS_STATED = _Default("z")


@checked
@one_thread()
def read_hull(
    path: File | Mesh,
    *,
    waterline: float | None = None,
    draft: float | None = None,
    units: str | None = None,
    centre: bool = True,
    up: str = _Z_UNLESS_STATED,
    body: int | str | None = None,
) -> Hull:
    """Read a hull from a BEM program's file, a CAD file, or a mesh in memory.

    The formats are GDF, Nemoh, HydroStar, HAMS, AQWA, STL, OBJ, glTF and those of meshio.

    The hull is the surface that the sea can reach: inner walls and tanks are left out, and parts that touch or
    overlap are united. What is unambiguous is mended, and the hull's ``description`` says so: half bodies, lids,
    inward or repeated panels, millimetres, an offset from the axis.

    Parameters
    ----------
    path
        A path, an open file or an upload, gzipped or not. Or anything with ``vertices`` and ``faces``, such as a mesh
        of trimesh or Capytaine.
    waterline
        The water's height [m] in the file's axes, if it is not at the top of the mesh. What is above is cut off.
    draft
        The depth [m] of the lowest point: another way to say where the water is.
    units
        A unit of length, such as "m", "mm" or "feet". By default it is the one that the file states; failing
        that metres, or millimetres from 1,000 units across. The kit asks for it if the size leaves a doubt, or
        does not suit the draft.
    centre
        Whether to move its middle to the z axis. Pass False for a part that must keep its place beside others.
    up
        The file's upward axis: "z", or "y" as many CAD programs have it. `waterline` is along it. Left out, it
        is "y" for glTF.
    body
        Which to read where the file holds several: the number of a BEM file's body, or the name of a CAD file's
        part. By default a CAD file's parts are all read, as one hull.

    Examples
    --------
    >>> hull = wk.read_hull(wk.cases.example("buoy.stl"), draft=4)
    >>> round(hull.draft, 1)
    4.0
    """
    if waterline is not None and draft is not None:
        raise InputError("Give `waterline` or `draft`, not both.")
    drawing, name = _drawing(path)
    parts = _chosen(drawing, body, name)
    panels = finite(np.concatenate([drawing.parts[part] for part in parts]), name)
    _check_surface(panels, name)

    notes: list[str] = []
    size = size_of(panels)
    unit = units or stated_unit(drawing, size, name)
    scale = metres_per_unit(unit, size, name, notes)
    panels = scale * upright(panels, drawing, None if up is _Z_UNLESS_STATED else up, name)
    panels = tidy(panels, notes)
    _check_surface(panels, name)
    panels = complete_halves(panels, notes)

    if draft is not None:
        level = panels[..., 2].min() + positive(draft, "draft")
    elif waterline is not None:
        level = number(waterline, "waterline")
    elif drawing.waterlines:
        level = scale * drawing.waterlines[parts[0]]
    else:
        level = level_shown(panels, drawing.is_bem, name, notes)
    is_measured = bool(draft or waterline)  # A waterline of zero is the same in every unit.
    if is_measured:
        check_draft(panels, level, units, name)
    if not unit:
        # BEM programs work in metres by custom.
        question_size(size, suggests_metres=is_measured or drawing.is_bem, name=name)
    panels = below_water(panels, level, name, notes)

    middle = off_axis(panels)
    if centre and middle.any():
        panels = panels - middle
        notes.append(f"moved its middle from ({middle[0]:.4g}, {middle[1]:.4g}) m to the axis")
    named = list(filter(None, parts))
    panels = reached_by_the_sea(panels, name, listed(named) if len(named) > 1 else "", notes)
    panels = split_long_panels(panels, notes)
    return Hull(panels, f"{name}: {'; '.join(notes) or 'nothing to mend'}.")


def _drawing(source: File | Mesh) -> tuple[Drawing, str]:
    """What the `source` holds, and its name for messages."""
    if isinstance(source, Mesh):
        return drawing_of(source, _IN_MEMORY), _IN_MEMORY
    if hasattr(source, "mesh") or hasattr(source, "to_mesh"):
        raise InputError(
            f"read_hull takes a file, or a mesh with `vertices` and `faces`; got {source!r:.60}. Of a Capytaine "
            "body pass body.mesh, or keep its DOFs with Device.from_body. Of a trimesh scene pass scene.to_mesh()."
        )
    with opened(source, MAX_BYTES) as file:
        return read_drawing(file), file.name


def _chosen(drawing: Drawing, body: int | str | None, name: str) -> list:
    """Which of the drawing's parts are meant. A CAD file's parts make one body, and a BEM file's are several."""
    parts = list(drawing.parts)
    if not parts:
        raise InputError(f"{name} has no faces. Export the hull's surface, not its points or volume.")
    if body in parts:
        return [body]
    is_one_body = not drawing.is_bem or len(parts) == 1
    if is_one_body and body in (None, 1):
        return parts
    raise InputError(
        f"{name} holds the bodies {listed(filter(None, parts))}. Pick one with `body`; "
        "Device.from_parts joins several."
    )


def _check_surface(panels: Array, name: str) -> None:
    check_count(len(panels), name)
    if panels.shape[1:] != (4, 3) or not len(panels) or not size_of(panels):
        raise InputError(
            f"{name} has no faces with an area in three dimensions. Export the hull's surface, not its points or "
            "volume."
        )
