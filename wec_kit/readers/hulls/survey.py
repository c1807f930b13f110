"""Finding what the sea can reach, by following straight rays through a surface.

A ray through a proper hull is in water, then in the hull, then in water again, and every patch has the water on
one side. Wherever a mesh breaks that pattern it has a hole, or parts that overlap or touch. No normal is trusted.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.bem import mending
from wec_kit.bem.contact import crossings, off_centre
from wec_kit.hydro.panels import panel_geometry
from wec_kit.readers.hulls.polygons import axes_across
from wec_kit.readers.hulls.surface import Surface, groups
from wec_kit.support.checks import Array

# Slanting, so that rays run along no wall or edge of a regular mesh, and look up into moonpools.
_DIRECTIONS = np.array([[0.83, 0.37, 0.41], [-0.43, 0.79, 0.31], [0.19, -0.29, 0.93]])
_RAYS = 1500  # In each direction, spread by area. They find a fault that covers a thousandth of the hull.
_PARALLEL = 0.999  # The cosine between two walls that lie on each other.
_IN_THE_OPEN = 0.1  # A patch is wet if this share of its rays come straight from the sea. Seams let in fewer.


class Findings(NamedTuple):
    """What the rays found.

    Attributes
    ----------
    is_sealed
        For each face, whether its patch is out of the sea's reach.
    tangled
        The share of the crossings that are inside another part, or against one.
    tangled_near
        One of those places [m].
    leaking
        The share of the rays that passed through a hole, or through a sheet with no thickness.
    """

    is_sealed: Array
    tangled: float
    tangled_near: Array
    leaking: float


class _Crossings(NamedTuple):
    """Where rays pass through faces, in order along each ray in turn."""

    ray: Array
    face: Array
    place: Array
    normal: Array
    meets_the_front: Array

    def only(self, chosen: Array) -> "_Crossings":
        return _Crossings(*(column[chosen] for column in self))

    @property
    def is_outermost(self) -> Array:
        is_first = np.diff(self.ray, prepend=-1) != 0
        return is_first | np.roll(is_first, -1)


def survey(surface: Surface) -> Findings:
    """Follow rays through a surface."""
    surface, patch = surface.in_patches()
    every = _cast(surface.panels, patch)
    is_odd = np.bincount(every.ray) % 2 == 1
    whole = every.only(~is_odd[every.ray])

    # On rays that are left, crossings lead into the hull and out of it by turns.
    enters = np.arange(len(whole.ray)) % 2 == 0
    water_is_in_front = enters == whole.meets_the_front
    usually_in_front = _mean_by_patch(water_is_in_front, whole, patch) > 0.5
    is_usual = water_is_in_front == usually_in_front[patch[whole.face]]

    # Water lies between each crossing that leaves the hull and the next on its ray.
    leaves = np.flatnonzero(~enters & ~whole.is_outermost)
    is_tangled = ~is_usual
    is_tangled[leaves] |= _touches_the_next(whole, leaves, mending.size_of(surface.points))

    is_wet = _linked_to_the_sea(whole, leaves, is_usual, patch)
    is_wet |= _mean_by_patch(every.is_outermost, every, patch) > _IN_THE_OPEN
    tangled = is_tangled.sum() / max(len(is_tangled), 1)
    near = whole.place[is_tangled.argmax()] if tangled else np.zeros(3)
    near[2] = -abs(near[2])
    return Findings(~is_wet[patch], float(tangled), near, float(is_odd.sum() / max(len(is_odd), 1)))


def _cast(panels: Array, patch: Array) -> _Crossings:
    """Cast rays through the panels and their image above the water, which closes the hull's open top."""
    targets = _targets(panels, patch)
    both = mending.mirrored(panels, 2)
    centres, normals, _ = panel_geometry(both)
    far = 4 * np.abs(both).max()
    found = []
    for index, direction in enumerate(_DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)):
        frame = np.vstack([axes_across(direction), direction])
        ray, hit = crossings(both @ frame.T, targets @ frame.T + [0, 0, far], axis=2)
        slope = normals[hit] @ direction
        distance = ((centres[hit] - targets[ray]) * normals[hit]).sum(axis=1) / slope
        place = targets[ray] + distance[:, None] * direction
        unordered = _Crossings(ray + index * len(targets), hit % len(panels), place, normals[hit], slope < 0)
        found.append(unordered.only(np.lexsort([distance, ray])))
    return _Crossings(*map(np.concatenate, zip(*found)))


def _targets(panels: Array, patch: Array) -> Array:
    """Points [m] to aim at: evenly by area, and one on the largest face of each patch."""
    areas = mending.areas_of(panels)
    shares = (np.arange(_RAYS) + 0.5) / _RAYS
    faces = np.searchsorted(areas.cumsum(), shares * areas.sum())
    weights = np.random.default_rng(0).dirichlet(np.ones(3), _RAYS)
    spread = np.einsum("rc,rcx->rx", weights, panels[faces, :3])

    by_size = np.argsort(-areas)
    _, largest = np.unique(patch[by_size], return_index=True)
    return np.vstack([spread, off_centre(panels[by_size[largest]])])


def _mean_by_patch(values: Array, at: _Crossings, patch: Array) -> Array:
    totals = np.bincount(patch[at.face], values, minlength=patch.max() + 1)
    counts = np.bincount(patch[at.face], minlength=patch.max() + 1)
    return totals / np.maximum(counts, 1)


def _touches_the_next(at: _Crossings, chosen: Array, size: float) -> Array:
    """Whether each `chosen` crossing and the next are on walls with no room for water between them."""
    normal = at.normal[chosen]
    is_parallel = np.abs((normal * at.normal[chosen + 1]).sum(axis=1)) > _PARALLEL
    gap = np.abs((normal * (at.place[chosen + 1] - at.place[chosen])).sum(axis=1))
    return is_parallel & (gap < mending.ON_PLANE * size)


def _linked_to_the_sea(at: _Crossings, leaves: Array, is_usual: Array, patch: Array) -> Array:
    """Which patches the water leads to from the open sea, going from one patch to another."""
    sea = patch.max() + 1
    crossed = patch[at.face]
    leaves = leaves[is_usual[leaves] & is_usual[leaves + 1]]
    outermost = crossed[at.is_outermost & is_usual]
    near_shores = np.concatenate([crossed[leaves], outermost])
    far_shores = np.concatenate([crossed[leaves + 1], np.full(len(outermost), sea)])
    water = groups(sea + 1, near_shores, far_shores)
    return water[:sea] == water[sea]
