"""How a drawing floats: which way is up, where the water is, and what lies below it."""

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem.capytaine_bridge import immersed
from wec_kit.mesh.mending import ON_PLANE, is_open_at, levelled, on_plane, size_of, tidy
from wec_kit.readers.hulls.formats import Drawing
from wec_kit.support.checks import Array, InputError, one_of, warn

_SYMMETRIC = 1e-3  # Of the hull's size.


def upright(panels: Array, drawing: Drawing, up: str | None, name: str) -> Array:
    """The drawing's `panels` with z up. `up` is None if the user has not said."""
    if up is None:
        up = drawing.up
        # Its STL has z up, and another title.
        is_blenders_obj = "# blender" in " ".join(drawing.remarks).lower()
        # Most hulls are the same to port and starboard, but not above and below. That shows which way is up.
        if is_blenders_obj and (_is_symmetric(panels, 2) or not _is_symmetric(panels, 1)):
            warn(
                f"{name} is read with z up, but it is from Blender, which writes y up unless told otherwise. "
                'Pass up="y" or up="z".'
            )
    if one_of(up, ("z", "y"), "up") == "z":
        return panels
    return panels[..., [0, 2, 1]] * [1, -1, 1]


def _is_symmetric(panels: Array, axis: int) -> bool:
    corners = np.unique(panels.reshape(-1, 3), axis=0)
    along = corners[:, axis]
    images = corners.copy()
    images[:, axis] = along.min() + along.max() - along
    distances, _ = KDTree(corners).query(images)
    return distances.max() < _SYMMETRIC * size_of(panels)


def level_shown(panels: Array, is_bem: bool, name: str, notes: list[str]) -> float:
    """The height [m] of the water that the mesh itself shows: its top, unless it is submerged."""
    heights = panels[..., 2]
    keel = heights.min()
    top = heights.max()
    tolerance = ON_PLANE * size_of(panels)
    if abs(top) < tolerance:
        return top
    is_open = is_open_at(panels, 2, top)
    if top < 0 and not is_open:
        notes.append(f"took it as submerged, {-top:.4g} m below the surface")
        return 0.0
    crosses_zero = keel < -tolerance and top > 0
    if is_open and not crosses_zero:
        return top

    has_lid = on_plane(panels, 2, top).all(axis=1).any()
    # With no panel across z = 0 there is a seam, which suggests a waterline there and freeboard above.
    straddles = (heights.min(axis=1) < -tolerance) & (heights.max(axis=1) > tolerance)
    could_be_in_body_axes = is_bem and (is_open or has_lid) and straddles.any()
    if not could_be_in_body_axes:
        raise InputError(
            f"{name} runs from z = {keel:.4g} to {top:.4g} m, and does not show where the water is. "
            "Pass `draft`, or `waterline` (0 if it floats as drawn)."
        )
    warn(
        f"{name} crosses z = 0. It is taken to be in body axes, with the water at its top, z = {top:.4g} m; "
        f"but it could have freeboard, with the water at z = 0. Pass waterline={top:.6g} or waterline=0."
    )
    return top


def below_water(panels: Array, level: float, name: str, notes: list[str]) -> Array:
    """What lies below the water at `level` [m], moved so that the water is at z = 0."""
    if abs(level) > ON_PLANE * size_of(panels):
        notes.append(f"took the waterline at z = {level:.4g} m")
    panels = panels - [0, 0, level]
    is_on_water = on_plane(panels, 2, 0)
    panels[is_on_water, 2] = 0
    reaches_below = panels[..., 2].min(axis=1) < 0
    if not reaches_below.any():
        raise InputError(f"{name} has nothing below the waterline. Check `waterline` or `draft`.")
    is_lid = is_on_water.all(axis=1)
    if is_lid.any():
        notes.append(f"removed {is_lid.sum()} panels on the waterplane")
    wet = panels[reaches_below]
    if panels[..., 2].max() <= 0:
        return wet
    notes.append("cut off what is above the water")
    return levelled(tidy(immersed(wet), []))
