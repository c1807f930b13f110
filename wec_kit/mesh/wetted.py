"""The wetted surface is what the sea can reach: not tanks, not a boat's inside, not where parts meet.

It is found by following straight rays. A ray through a proper hull is in water, then in the hull, then in water
again, and every patch has the water on one side. Wherever a mesh breaks that pattern it has a hole, or parts that
overlap or touch. No normal is trusted.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from wec_kit.hydro.panels import panel_geometry, vector_areas
from wec_kit.mesh.mending import (
    ON_PLANE,
    areas_of,
    as_panels,
    flipped,
    groups,
    is_closed,
    mirrored,
    misfit,
    size_of,
    volumes_of,
)
from wec_kit.mesh.polygons import axes_across
from wec_kit.mesh.solids import Surface, closed_solids, remeshed, united
from wec_kit.support.checks import Array, InputError, warn

# Shares of the surface, or of the rays through it.
_NEGLIGIBLE = 1e-3
_SLIGHT = 5e-3  # Coarse meshes of curved hulls often fold over themselves by less.
_TOO_MUCH = 0.02  # The volume may then be out by more than a hundredth.
_IN_THE_OPEN = 0.1  # A patch is wet if this share of its rays come straight from the sea. Seams let in fewer.
_ONLY_SEAMS = 0.2  # Of the misfit at which a hull is refused. The seams of good BEM meshes cause less.
# Of the hull's size. Rounding can leave a film of water between parts that touch, and swelling them closes it.
_SWELLINGS = (0.0, 2e-5, 6e-5)
# Slanting, so that rays run along no wall or edge of a regular mesh, and look up into moonpools.
_DIRECTIONS = np.array([[0.83, 0.37, 0.41], [-0.43, 0.79, 0.31], [0.19, -0.29, 0.93]])
_RAYS = 1500  # In each direction, spread by area. They find a fault that covers a thousandth of the hull.
_PARALLEL = 0.999  # The cosine between two walls that lie on each other.
_EDGE_ON = 1e-9  # The cosine between a ray and the normal of a wall that it runs along.


class _Survey(NamedTuple):
    """What the rays found.

    Attributes
    ----------
    wet
        The patches that the sea can reach, turned to face it.
    tangled
        The share of the crossings that are inside another part, or against one.
    tangled_at
        Those places [m].
    leaking
        The share of the rays that passed through a hole, or through a sheet with no thickness.
    """

    wet: Surface
    tangled: float
    tangled_at: Array
    leaking: float

    def is_tangled(self, allowance: float = _NEGLIGIBLE) -> bool:
        """Whether parts overlap or touch. A ray that passes through two holes gives the same sign, but seldom."""
        return self.tangled > allowance + self.leaking / 4

    def has_holes(self, wetted: Array) -> bool:
        """Whether the `wetted` panels leak by more than seams do."""
        return self.leaking > 0 and misfit(wetted) > _ONLY_SEAMS


def reached_by_the_sea(panels: Array, name: str, parts: str, notes: list[str]) -> Array:
    """The wetted surface of `panels` below the water, facing it. `parts` lists their names, if there are several."""
    surface = Surface.of(panels, np.arange(len(panels)))
    if not len(surface.faces):
        raise InputError(f"{name} has no area below the waterline. Check `waterline` or `draft`.")
    found = _survey(surface)
    wetted, mended = _as_drawn(panels, surface, found.wet)

    # What looks like a hole may be the end of one part, hidden in another.
    is_faulty = found.is_tangled() or found.has_holes(wetted)
    if is_faulty and (union := _union(panels, surface, found, name)):
        wetted, found = union
        mended = [f"united the parts {parts}" if parts else "united its parts"]
    _check(wetted, found, name, parts)
    notes += mended
    return wetted


def _as_drawn(panels: Array, surface: Surface, wet: Surface) -> tuple[Array, list[str]]:
    """The `panels` that are `wet`, facing the water, and notes on what that took."""
    sealed = np.setdiff1d(surface.source, wet.source)
    notes = [f"removed {len(sealed)} inner panels that the sea cannot reach"] if len(sealed) else []
    is_inward = np.delete(wet.opposes(panels), sealed)
    panels = np.delete(panels, sealed, axis=0)
    # A mesh that was consistent, one way round or the other, is never made worse.
    choices = [is_inward, np.zeros_like(is_inward), np.ones_like(is_inward)]
    is_turned = min(choices, key=lambda chosen: round(misfit(flipped(panels, chosen)), 9))
    if is_turned.any():
        notes.append(f"turned {is_turned.sum()} inward panels to face the water")
    return flipped(panels, is_turned), notes


def _union(drawn: Array, surface: Surface, as_drawn: _Survey, name: str) -> tuple[Array, _Survey] | None:
    """The panels of the outside of the surface's solids, and its survey; None if uniting them does not mend it."""
    solids = closed_solids(surface)
    if not solids:
        return None
    is_used = np.isin(surface.source, np.concatenate([solid.source for solid in solids]))
    stray = _area_outside(surface.panels[~is_used], solids) / areas_of(surface.panels).sum()
    is_all_one = len(solids) == 1 and is_used.all()
    if is_all_one or stray > _TOO_MUCH:
        return None
    for share in _SWELLINGS:
        swelling = share * size_of(drawn)
        outside = united(solids, swelling, name)
        if outside is None:
            continue
        found = _survey(outside)
        # With no swelling the parts keep their exact size, but any trace of a film rules that out.
        if found.is_tangled(_NEGLIGIBLE if swelling else 0) or found.leaking > as_drawn.leaking + _NEGLIGIBLE:
            continue
        if stray > _NEGLIGIBLE:
            warn(
                f"{name} has sheets with no thickness, which make {stray:.1%} of its surface and are left out. "
                "Give them a thickness, or remove them."
            )
        return remeshed(found.wet, drawn, swelling), found
    return None


def _area_outside(panels: Array, solids: list[Surface]) -> float:
    """The area [m²] of those `panels` that have none of the `solids` on either side."""
    _, normals, areas = panel_geometry(panels)
    nudge = ON_PLANE * size_of(solids[0].points) * normals
    either_side = np.vstack([off_centre(panels) + nudge, off_centre(panels) - nudge])
    for solid in solids:
        ray, _, _ = crossings(solid.panels, either_side, axis=0)
        inside = np.flatnonzero(np.bincount(ray) % 2)
        areas[inside % len(panels)] = 0
    return areas.sum()


def _check(wetted: Array, found: _Survey, name: str, parts: str) -> None:
    """Refuse a hull that is still tangled or leaks, or warn if it is only slightly so."""
    if found.is_tangled() and found.tangled >= _SLIGHT:
        x, y, z = found.tangled_at[0].round(2)  # It may be on the image above the water.
        message = (
            f"{name} passes through itself or lies on itself, near [{x}, {y}, {-abs(z)}] m with the water at "
            "z = 0, and is not closed in a way that lets the kit unite its parts. "
            "Close each part, or unite them in the program that drew them."
        )
        if parts:
            message += f" To read one part alone, pass `body`: it has {parts}."
        if found.tangled > _TOO_MUCH:
            raise InputError(message)
        warn(message)
    if not is_closed(wetted):
        raise InputError(
            f"{name} is not closed below the waterline: its volume comes out as "
            f"{volumes_of(wetted).round(2).tolist()} m³ along x, y and z. "
            'Fill its holes, remove sheets that have no thickness, and if y points up pass up="y".'
        )
    if found.has_holes(wetted):
        warn(
            f"{name} has small holes below the waterline, or sheets with no thickness, so its volume may be out "
            "by up to 1 %. Fill the holes, and remove the sheets."
        )


def _survey(surface: Surface) -> _Survey:
    """Follow rays through a surface."""
    surface, patch_of_face = surface.in_patches()
    sea = patch_of_face.max() + 1  # It counts as one more patch.
    ray, patch, place, normal, meets_the_front = _cast(surface.panels, patch_of_face)
    is_first = np.diff(ray, prepend=-1) != 0
    is_outermost = is_first | np.roll(is_first, -1)
    is_odd = np.bincount(ray) % 2 == 1
    is_whole = ~is_odd[ray]

    # Along a whole ray, crossings lead into the hull and out of it by turns. They vote on each patch's wet side.
    enters = is_whole.cumsum() % 2 == 1
    water_is_behind = enters != meets_the_front
    is_inward = np.bincount(patch, is_whole * (water_is_behind - 0.5), sea) > 0
    is_usual = is_whole & (water_is_behind == is_inward[patch])

    # Water lies between each crossing that leaves the hull and the next, unless their walls lie on each other.
    leaves = np.flatnonzero(is_whole & ~enters & ~is_outermost)
    is_parallel = np.abs(np.vecdot(normal[leaves], normal[leaves + 1])) > _PARALLEL
    gap = np.abs(np.vecdot(normal[leaves], place[leaves + 1] - place[leaves]))
    is_tangled = is_whole & ~is_usual
    is_tangled[leaves] |= is_parallel & (gap < ON_PLANE * size_of(surface.points))

    # A patch is wet if that water leads to it from the sea, going from one patch to another.
    shores = np.column_stack([leaves, leaves + 1])
    between = patch[shores[is_usual[shores].all(axis=1)]]
    from_the_sea = np.insert(patch[is_outermost & is_usual, None], 0, sea, axis=1)
    water = groups(sea + 1, np.vstack([between, from_the_sea]))
    is_wet = water[:sea] == water[sea]
    is_wet |= np.bincount(patch, is_outermost - _IN_THE_OPEN, sea) > 0
    is_wet |= not is_wet.any()  # No ray got through whole. The checks that follow say why.

    wet = surface.turned(is_inward[patch_of_face]).only(is_wet[patch_of_face])
    tangled = is_tangled.sum() / max(is_whole.sum(), 1)
    return _Survey(wet, tangled, place[is_tangled], is_odd.sum() / max(len(is_odd), 1))


def _cast(panels: Array, patch: Array) -> list[Array]:
    """Where rays pass through the panels and their image above the water, which closes the hull's open top.

    Each crossing, in order along each ray in turn, has its ray, its patch, its place [m], the normal there, and
    whether the ray meets the front.
    """
    targets = _targets(panels, patch)
    both = mirrored(panels, 2)
    _, normals, _ = panel_geometry(both)
    found = []
    for index, direction in enumerate(_DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)):
        frame = np.column_stack([*axes_across(direction), direction])
        starts = targets + 4 * np.abs(both).max() * direction
        ray, hit, distance = crossings(both @ frame, starts @ frame, axis=2)
        place = starts[ray] + distance[:, None] * direction
        normal = normals[hit]
        columns = ray + index * len(targets), patch[hit % len(panels)], place, normal, normal @ direction < 0
        order = np.lexsort([distance, ray])
        found.append([column[order] for column in columns])
    return list(map(np.concatenate, zip(*found)))


def _targets(panels: Array, patch: Array) -> Array:
    """Points [m] to aim at: evenly by area, and one on the largest face of each patch."""
    areas = areas_of(panels)
    shares = (np.arange(_RAYS) + 0.5) / _RAYS
    faces = areas.cumsum().searchsorted(shares * areas.sum())
    weights = np.random.default_rng(0).dirichlet(np.ones(3), _RAYS)
    spread = np.einsum("rc,rcx->rx", weights, panels[faces, :3])
    largest = pd.Series(areas).groupby(patch).idxmax()
    return np.vstack([spread, off_centre(panels[largest])])


def crossings(panels: Array, points: Array, axis: int) -> tuple[Array, Array, Array]:
    """Where rays from `points` [m] meet `panels`, running down an axis: the point, the panel, and the offset [m]."""
    triangles = panels[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3)
    across = np.arange(3) != axis
    normals = vector_areas(as_panels(triangles))
    is_seen = np.abs(normals[:, axis]) > _EDGE_ON * np.linalg.norm(normals, axis=1)
    seen = np.flatnonzero(is_seen)
    tree = shapely.STRtree(shapely.polygons(triangles[seen][..., across]))
    ray, hit = tree.query(shapely.points(points[:, across]), predicate="within")
    hit = seen[hit]
    offset = np.vecdot(triangles[hit, 0] - points[ray], normals[hit]) / normals[hit, axis]
    is_ahead = offset < 0
    return ray[is_ahead], hit[is_ahead] // 2, offset[is_ahead]


def off_centre(panels: Array) -> Array:
    """A point [m] on each panel, from which no ray runs along an edge of a regular mesh."""
    return np.einsum("c,pcx->px", [0.2137, 0.4719, 0.3144], panels[:, :3])
