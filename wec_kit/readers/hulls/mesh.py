"""From a mesh file to a hull."""

from wec_kit.bem import mending
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import off_axis
from wec_kit.readers.hulls.floating import below_water, upright, water_level
from wec_kit.readers.hulls.mesh_formats import read_drawing
from wec_kit.readers.hulls.scale import metres_per_unit
from wec_kit.readers.hulls.wetted import reached_by_the_sea
from wec_kit.readers.opening import existing
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, InputError, finite
from wec_kit.support.storage import PathLike
from wec_kit.support.threads import one_thread

MAX_BYTES = 50_000_000
MAX_FACES = 100_000


class _Default(str):
    """An argument's default, which can be told from the same text passed on purpose."""


_Z_UNLESS_STATED = _Default("z")


@checked
@one_thread()
def read_hull(
    path: PathLike,
    *,
    waterline: float | None = None,
    draft: float | None = None,
    units: str | None = None,
    centre: bool = True,
    up: str = _Z_UNLESS_STATED,
    body: int | str | None = None,
) -> Hull:
    """Read a hull from a GDF, Nemoh, HydroStar, HAMS or AQWA file, or from STL, OBJ, glTF or a format of meshio.

    The hull is the surface that the sea can reach: inner walls and tanks are left out, and parts that touch or
    overlap are united. What is unambiguous is mended, and the hull's ``description`` says so: half bodies, lids,
    inward or repeated panels, millimetres, an offset from the axis.

    Parameters
    ----------
    path
        The file, gzipped or not.
    waterline
        The water's height [m] in the file's axes, if it is not at the top of the mesh. What is above is cut off.
    draft
        The depth [m] of the lowest point: another way to say where the water is.
    units
        A unit of length, such as "m", "mm" or "feet". By default it is the one that the file states; failing
        that metres, or millimetres from 1,000 units across.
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
    file = existing(path, MAX_BYTES)
    name = file.name
    notes: list[str] = []
    drawing = read_drawing(file, body)
    _check_surface(drawing.panels, name)

    scale = metres_per_unit(drawing, units, name, notes)
    panels = scale * upright(drawing, None if isinstance(up, _Default) else up, name)
    panels = mending.tidy(panels, notes)
    _check_surface(panels, name)
    panels = mending.complete_halves(panels, notes)

    if waterline is None and draft is None and drawing.waterline is not None:
        waterline = drawing.waterline * scale
    level = water_level(panels, drawing.wetted, waterline, draft, name, notes)
    panels = below_water(panels, level, name, notes)
    if centre:
        panels = _centred(panels, notes)
    panels = reached_by_the_sea(panels, name, drawing.part_names, notes)
    panels = mending.split_long_panels(panels, notes)
    return Hull(panels, f"{name}: {'; '.join(notes) or 'nothing to mend'}.")


def _check_surface(panels: Array, name: str) -> None:
    finite(panels, f"The mesh {name}")
    if len(panels) > MAX_FACES:
        raise InputError(f"{name} has {len(panels):,} faces. Give a surface of 1 to {MAX_FACES:,}.")
    if not len(panels) or not mending.size_of(panels):
        raise InputError(
            f"{name} has no faces with an area. Export the hull's surface, not its points or volume."
        )


def _centred(panels: Array, notes: list[str]) -> Array:
    middle = off_axis(panels)
    if middle.any():
        notes.append(f"moved its middle from ({middle[0]:.4g}, {middle[1]:.4g}) m to the axis")
    return panels - middle
