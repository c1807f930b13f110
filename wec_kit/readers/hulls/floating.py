"""How a drawing floats: which way is up, where the water is, and what lies below it."""

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem import mending
from wec_kit.bem.capytaine_bridge import immersed
from wec_kit.readers.hulls.drawing import RawMesh
from wec_kit.support.checks import Array, InputError, number, one_of, positive, warn

_CUT_ROUNDING = 1e-8  # [m] How far from the water Capytaine may leave the corners of a cut.
_SYMMETRIC = 1e-3  # Of the hull's size.


def upright(drawing: RawMesh, up: str | None, name: str) -> Array:
    """The drawing's panels with z up. `up` is None if the user has not said."""
    is_blenders_obj = "# blender" in drawing.remarks.lower()  # Its STL has z up, and another title.
    if up is None and is_blenders_obj and not _stands_on_z(drawing.panels):
        warn(
            f"{name} is read with z up, but it is from Blender, which writes y up unless told otherwise. "
            'Pass up="y" or up="z".'
        )
    if up is None:
        up = drawing.up or "z"
    if one_of(up, ("z", "y"), "up") == "z":
        return drawing.panels
    return drawing.panels[..., [0, 2, 1]] * [1, -1, 1]


def _stands_on_z(panels: Array) -> bool:
    """Whether the shape shows that z is up. Most hulls are the same to port and starboard, but not above and below."""
    return _is_symmetric(panels, 1) and not _is_symmetric(panels, 2)


def _is_symmetric(panels: Array, axis: int) -> bool:
    corners = np.unique(panels.reshape(-1, 3), axis=0)
    images = corners.copy()
    images[:, axis] = corners[:, axis].min() + corners[:, axis].max() - corners[:, axis]
    distances, _ = KDTree(corners).query(images)
    return bool(distances.max() < _SYMMETRIC * mending.size_of(panels))


def water_level(
    panels: Array, wetted: bool, waterline: float | None, draft: float | None, name: str, notes: list[str]
) -> float:
    """The height [m] of the water in the file's axes. `wetted` is as `RawMesh` has it."""
    if waterline is not None and draft is not None:
        raise InputError("Give `waterline` or `draft`, not both.")
    if draft is not None:
        level = panels[..., 2].min() + positive(draft, "draft")
    elif waterline is not None:
        level = number(waterline, "waterline")
    else:
        level = _level_shown(panels, wetted, name, notes)
    if abs(level) > mending.ON_PLANE * mending.size_of(panels):
        notes.append(f"took the waterline at z = {level:.4g} m")
    return float(level)


def _level_shown(panels: Array, wetted: bool, name: str, notes: list[str]) -> float:
    """The level that the mesh itself shows: its top, unless it is submerged."""
    keel = panels[..., 2].min()
    top = panels[..., 2].max()
    tolerance = mending.ON_PLANE * mending.size_of(panels)
    if abs(top) < tolerance:
        return top
    is_open = mending.is_open_at(panels, 2, top)
    if top < 0 and not is_open:
        notes.append(f"took it as submerged, {-top:.4g} m below the surface")
        return 0.0
    crosses_zero = keel < -tolerance and top > 0
    if is_open and not crosses_zero:
        return top

    has_lid = mending.on_plane(panels, 2, top).all(axis=1).any()
    could_be_in_body_axes = wetted and crosses_zero and (is_open or has_lid)
    # A seam along z = 0 suggests that the author put the waterline there, with freeboard above.
    if not could_be_in_body_axes or _has_seam_at_zero(panels, tolerance):
        raise InputError(
            f"{name} runs from z = {keel:.4g} to {top:.4g} m, and does not show where the water is. "
            "Pass `draft`, or `waterline` (0 if it floats as drawn)."
        )
    warn(
        f"{name} crosses z = 0. It is taken to be in body axes, with the water at its top, z = {top:.4g} m; "
        f"but it could have freeboard, with the water at z = 0. Pass waterline={top:.6g} or waterline=0."
    )
    return top


def _has_seam_at_zero(panels: Array, tolerance: float) -> bool:
    reaches_below = panels[..., 2].min(axis=1) < -tolerance
    reaches_above = panels[..., 2].max(axis=1) > tolerance
    return not (reaches_below & reaches_above).any()


def below_water(panels: Array, level: float, name: str, notes: list[str]) -> Array:
    """What lies below the water at `level` [m], moved so that the water is at z = 0."""
    panels = panels.copy()
    panels[..., 2] = np.where(mending.on_plane(panels, 2, level), 0.0, panels[..., 2] - level)
    is_lid = (panels[..., 2] == 0).all(axis=1)
    if is_lid.any():
        notes.append(f"removed {is_lid.sum()} panels on the waterplane")
    panels = panels[~is_lid]
    if not (panels[..., 2] < 0).any():
        raise InputError(f"{name} has nothing below the waterline. Check `waterline` or `draft`.")
    if panels[..., 2].max() > 0:
        panels = mending.tidy(immersed(panels), [])
        panels[..., 2] = np.where(np.abs(panels[..., 2]) < _CUT_ROUNDING, 0.0, panels[..., 2])
        notes.append("cut off what is above the water")
    return panels
