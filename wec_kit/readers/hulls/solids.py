"""The closed solids that a heap of triangles holds, though they share corners, edges or faces.

The sea cannot enter any closed surface, so it does not matter which of them the author drew as parts. A set of
patches is closed when each of their edges is used an even number of times.
"""

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem import mending
from wec_kit.bem.contact import crossings, off_centre
from wec_kit.hydro.panels import enclosed_volume, panel_geometry
from wec_kit.readers.hulls.surface import NO_PANEL, Surface, groups
from wec_kit.support.checks import Array

_MOST_PATCHES = 3000  # More are a torn mesh rather than parts, and would take minutes to search.


def closed_solids(surface: Surface) -> list[Surface]:
    """Solids that face outward, and together fill all that the surface encloses."""
    surface, patch = _capped(_stitched(surface)).in_patches()
    if patch.max() > _MOST_PATCHES:
        return []
    areas = np.bincount(patch, mending.areas_of(surface.panels))
    solids = []
    for patches in _smallest(_closed_sets(surface, patch), areas):
        solid, _ = surface.only(np.isin(patch, list(patches))).in_patches()
        volume = enclosed_volume(solid.panels)
        thickness = abs(volume) / areas[list(patches)].sum() if volume else 0.0
        if thickness > mending.SAME_POINT * mending.size_of(surface.points):
            solids.append(solid if volume > 0 else solid._replace(faces=solid.faces[:, ::-1]))
    return solids


def _stitched(surface: Surface) -> Surface:
    """Close the seams where several short edges meet one long one, with triangles of no area."""
    edges = surface.edges()
    free = edges.ends[edges.is_free]
    loose = np.unique(free)
    tree = KDTree(surface.points[loose])
    tolerance = mending.SAME_POINT * mending.size_of(surface.points)
    faces = []
    for start, stop in np.sort(free, axis=1):
        ends = surface.points[[start, stop]]
        length = np.linalg.norm(ends[1] - ends[0])
        near = loose[tree.query_ball_point(ends.mean(axis=0), (length - tolerance) / 2)]
        offsets = surface.points[near] - ends[0]
        is_on_edge = np.linalg.norm(np.cross(offsets, ends[1] - ends[0]), axis=1) < tolerance * length
        order = np.linalg.norm(offsets[is_on_edge], axis=1).argsort()
        chain = [*near[is_on_edge][order], stop]
        faces += [[start, this, following] for this, following in zip(chain, chain[1:])]
    return surface.closed_by(np.array(faces, dtype=int).reshape(-1, 3))


def _capped(surface: Surface) -> Surface:
    """Close each hole with a fan from its middle. A tube is often drawn open where it ends in another part."""
    edges = surface.edges()
    rims = edges.ends[edges.is_free]
    joined = groups(len(surface.points), *rims.T)
    holes, hole_of_edge = np.unique(joined[rims[:, 0]], return_inverse=True)
    middles = [surface.points[joined == hole].mean(axis=0) for hole in holes]
    fans = np.column_stack([rims, len(surface.points) + hole_of_edge])
    return surface.closed_by(fans, np.reshape(middles, (-1, 3)))


def _closed_sets(surface: Surface, patch: Array) -> list[set[int]]:
    """Closed sets of patches, from which all others can be made. This is Gaussian elimination, modulo 2."""
    edges = surface.edges()
    is_border = edges.is_submerged & (edges.sharing != 2)
    rims: list[set[int]] = [set() for _ in range(patch.max() + 1)]
    for owner, line in zip(patch[edges.face[is_border]].tolist(), edges.line[is_border].tolist()):
        rims[owner] ^= {line}

    closed = []
    still_open: dict[int, tuple[set[int], set[int]]] = {}  # A rim and its patches, by the rim's first line.
    for index, rim in enumerate(rims):
        patches = {index}
        while rim and min(rim) in still_open:
            other_rim, other_patches = still_open[min(rim)]
            rim ^= other_rim
            patches ^= other_patches
        if rim:
            still_open[min(rim)] = (rim, patches)
        else:
            closed.append(patches)
    return closed


def _smallest(closed: list[set[int]], areas: Array) -> list[set[int]]:
    """Trade closed sets for ones of less area. One that is made of two parts may pass through itself."""
    has_shrunk = True
    while has_shrunk:
        has_shrunk = False
        for patches in closed:
            for other in closed:
                if other is patches or patches.isdisjoint(other):
                    continue
                lost = areas[list(other & patches)].sum()
                gained = areas[list(other - patches)].sum()
                if gained < (1 - mending.SAME_POINT) * lost:
                    patches ^= other
                    has_shrunk = True
    return closed


def stray_share(surface: Surface, solids: list[Surface]) -> float:
    """The share of a surface's area that belongs to none of its `solids`, and lies inside none."""
    used = np.concatenate([[NO_PANEL], *(solid.source for solid in solids)])
    left_over = surface.panels[~np.isin(surface.source, used)]
    _, normals, areas = panel_geometry(left_over)
    nudge = mending.ON_PLANE * mending.size_of(surface.points) * normals
    either_side = np.vstack([off_centre(left_over) + nudge, off_centre(left_over) - nudge])
    is_inside = np.zeros(len(either_side), dtype=bool)
    for solid in solids:
        ray, _ = crossings(solid.panels, either_side, axis=0)
        is_inside |= np.bincount(ray, minlength=len(either_side)) % 2 == 1
    is_stray = ~is_inside.reshape(2, -1).any(axis=0)
    return float(areas[is_stray].sum() / mending.areas_of(surface.panels).sum())
