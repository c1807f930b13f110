"""Repairs to a mesh as it came. Each returns the panels, and adds to `notes` if it changed anything."""

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem.contact import crossings, off_centre
from wec_kit.hydro.hull import MAX_PANELS
from wec_kit.hydro.panels import quadrature, vector_areas
from wec_kit.support.checks import Array, InputError

# These three are shares of the hull's size.
SAME_POINT = 1e-5  # Two corners that a file has rounded differently.
ON_PLANE = 1e-4  # Half a millimetre on a 5 m hull.
_NO_LENGTH = 1e-6

ACROSS = 6  # No panel is left longer than the hull's size over this.
_RAYS = 3  # One ray can slip through a seam, so two more vote on the panels that it accuses.
# A closed hull's volumes along the three axes agree, and its sideways areas cancel, to these shares.
_VOLUME_SPREAD = 0.01
_AREA_LEAK = 0.002


def size_of(panels: Array) -> float:
    """The longest side [m] of the bounding box."""
    return float(np.ptp(panels.reshape(-1, 3), axis=0).max())


def areas_of(panels: Array) -> Array:
    """Each panel's area [m²]."""
    return np.linalg.norm(vector_areas(panels), axis=1)


def side_lengths(panels: Array) -> Array:
    """The length [m] from each corner (panel, corner) to the next."""
    return np.linalg.norm(panels - np.roll(panels, -1, axis=1), axis=2)


def as_panels(triangles: Array) -> Array:
    """Triangles as panels, which repeat their last corner."""
    return triangles[:, [0, 1, 2, 2]]


def _is_triangle(panels: Array) -> Array:
    return (panels[:, 2] == panels[:, 3]).all(axis=1)


def tidy(panels: Array, notes: list[str]) -> Array:
    """Drop empty and repeated panels, and make a triangle's repeated corner its last."""
    tolerance = _NO_LENGTH * size_of(panels)
    panels = _repeated_corner_last(panels, tolerance)
    with_area = panels[areas_of(panels) > (10 * tolerance) ** 2]
    kept = np.delete(with_area, _repeats(with_area, tolerance), axis=0)
    if len(kept) < len(panels):
        notes.append(f"dropped {len(panels) - len(kept)} empty or repeated panels")
    return kept


def _repeated_corner_last(panels: Array, tolerance: float) -> Array:
    is_short = side_lengths(panels) < tolerance
    has_one_short_side = is_short.sum(axis=1) == 1
    panels = panels.copy()
    for corner in range(4):
        chosen = is_short[:, corner] & has_one_short_side
        panels[chosen] = as_panels(np.roll(panels[chosen], 2 - corner, axis=1))
    return panels


def _repeats(panels: Array, tolerance: float) -> Array:
    """The panels that are the same as an earlier one, whichever way they face."""
    centres = np.where(_is_triangle(panels)[:, None], panels[:, :3].mean(axis=1), panels.mean(axis=1))
    first, second = KDTree(centres).query_pairs(tolerance, output_type="ndarray").T
    # The end of a column may have the same centre as the face that it stands on.
    apart = np.linalg.norm(panels[first, :, None] - panels[second, None], axis=3)
    has_same_corners = apart.min(axis=2).max(axis=1) < 10 * tolerance
    return second[has_same_corners]


def mirrored(panels: Array, axis: int) -> Array:
    """The panels with their image in the plane where that coordinate is zero."""
    signs = np.where(np.arange(3) == axis, -1, 1)
    return np.concatenate([panels, flipped(panels * signs)])


def flipped(panels: Array) -> Array:
    """The panels, facing the other way."""
    return np.where(_is_triangle(panels)[:, None, None], panels[:, [1, 0, 2, 2]], panels[:, ::-1])


def on_plane(panels: Array, axis: int, level: float) -> Array:
    """Which corners (panel, corner) lie on a plane."""
    return np.abs(panels[..., axis] - level) < ON_PLANE * size_of(panels)


def is_open_at(panels: Array, axis: int, level: float) -> bool:
    """Whether the mesh ends at this bounding plane with free edges, not with a face or a ridge."""
    touching = on_plane(panels, axis, level)
    if touching.all(axis=1).any():
        return False
    edges = np.stack([panels, np.roll(panels, -1, axis=1)], axis=2)
    in_plane = edges[touching & np.roll(touching, -1, axis=1)]
    has_length = (in_plane[:, 0] != in_plane[:, 1]).any(axis=1)
    middles = in_plane[has_length].mean(axis=1)
    # Along a ridge every edge has a twin, which makes half as many pairs as edges.
    twins = KDTree(middles).query_pairs(SAME_POINT * size_of(panels))
    return len(twins) < len(middles) / 4


def complete_halves(panels: Array, notes: list[str]) -> Array:
    """Mirror a body that is cut open along x = 0 or y = 0."""
    for axis, name in enumerate("xy"):
        along = panels[..., axis]
        ends_at_zero = min(abs(along.min()), abs(along.max())) < ON_PLANE * size_of(panels)
        if ends_at_zero and is_open_at(panels, axis, 0.0):
            panels = mirrored(panels, axis)
            notes.append(f"mirrored a half body in {name} = 0")
    return panels


def face_the_water(panels: Array, notes: list[str]) -> Array:
    """Turn every panel outward."""
    inward = _inward(panels)
    turned = np.where(inward[:, None, None], flipped(panels), panels)
    # A mesh that was consistent, one way round or the other, is never made worse.
    choices = [(turned, int(inward.sum())), (panels, 0), (flipped(panels), len(panels))]
    best, count = min(choices, key=lambda choice: round(misfit(choice[0]), 9))
    if count:
        notes.append(f"turned {count} inward panels to face the water")
    return best


def _inward(panels: Array) -> Array:
    """Which panels face inward, by most of the rays that start on them."""
    votes = np.zeros(len(panels))
    suspects = np.arange(len(panels))
    for attempt in range(_RAYS):
        starts = off_centre(np.roll(panels[:, :3], attempt, axis=1))
        votes[suspects] += _accused(panels, starts, suspects)
        if attempt or votes.mean() < 0.5:  # If most are accused, the few others get a second ray too.
            suspects = np.flatnonzero(votes)
    return votes > _RAYS / 2


def _accused(panels: Array, starts: Array, suspects: Array) -> Array:
    """Which `suspects` seem inward. A ray from a panel's wet side crosses the hull an even number of times."""
    facing = vector_areas(panels)
    main_axis = np.abs(facing).argmax(axis=1)
    accused = np.zeros(len(panels), dtype=bool)
    for axis in range(3):  # Rays run towards -x, -y or the sea bed: the top is open.
        sources = suspects[main_axis[suspects] == axis]
        ray, hit = crossings(panels, starts[sources], axis)
        count = np.bincount(ray[hit != sources[ray]], minlength=len(sources))
        starts_in_water = count % 2 == 0
        accused[sources] = starts_in_water != (facing[sources, axis] < 0)
    return accused[suspects]


def _volumes(panels: Array) -> Array:
    points, areas = quadrature(panels)
    return (points * areas).sum(axis=0)


def misfit(panels: Array) -> float:
    """Over 1 for a leaking hull. One closed up to the waterline has one volume, along whichever axis it is summed."""
    volumes = _volumes(panels)
    if volumes.min() <= 0:
        return np.inf
    spread = np.ptp(volumes) / volumes.max()
    sideways = vector_areas(panels).sum(axis=0)[:2]
    leak = np.abs(sideways).max() / areas_of(panels).sum()
    return max(spread / _VOLUME_SPREAD, leak / _AREA_LEAK)


def is_closed(panels: Array) -> bool:
    """Whether the hull has no holes below the waterline."""
    return misfit(panels) <= 1


def check_closed(panels: Array, name: str) -> None:
    """Refuse a hull with holes below the waterline."""
    if not is_closed(panels):
        volumes = _volumes(panels).round(2).tolist()
        raise InputError(
            f"{name} is not closed below the waterline: its volume comes out as {volumes} m³ along x, y and z. "
            'Fill its holes, remove sheets that have no thickness, and if y points up pass up="y".'
        )


def split_long_panels(panels: Array, notes: list[str]) -> Array:
    """Halve the large facets that CAD leaves on flat faces, until they are short enough for a BEM."""
    longest = size_of(panels) / ACROSS * (1 + _NO_LENGTH)
    before = len(panels)
    while len(panels) < MAX_PANELS // 4:
        sides = side_lengths(panels)
        is_long = sides.max(axis=1) > longest
        if not is_long.any():
            break
        halves = map(_halves, panels[is_long], sides[is_long])
        panels = np.concatenate([panels[~is_long], *halves])
    if len(panels) > before:
        notes.append(f"split long panels, from {before} to {len(panels)}")
    return panels


def _halves(panel: Array, sides: Array) -> Array:
    """A panel cut through the middle of its longest side, which is turned to run from a to b."""
    if sides[2] == 0:
        a, b, c = np.roll(panel[:3], -np.argmax(sides[[0, 1, 3]]), axis=0)
        middle = (a + b) / 2
        return np.array([[a, middle, c, c], [middle, b, c, c]])
    a, b, c, d = np.roll(panel, -np.argmax(sides), axis=0)
    middle = (a + b) / 2
    opposite = (c + d) / 2
    return np.array([[a, middle, opposite, d], [middle, b, c, opposite]])
