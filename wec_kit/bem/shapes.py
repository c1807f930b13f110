"""Meshes of simple shapes."""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.hydro.hull import Hull
from wec_kit.support.checks import Array, positive, whole


def _quads(grid: Array) -> Array:
    """Panels between the nodes of a grid (i, j, 3). Normals follow i crossed with j."""
    corners = [grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]]
    return np.stack(corners, axis=2).reshape(-1, 4, 3)


def box_hull(length: float, width: float, draft: float, resolution: int = 8) -> Hull:
    """A box, `length` [m] along x and `width` [m] along y, with `resolution` panels on each edge."""
    size = [positive(length, "length"), positive(width, "width"), positive(draft, "draft")]
    steps = np.linspace(-0.5, 0.5, whole(resolution, "resolution") + 1)
    u, v = np.meshgrid(steps, steps, indexing="ij")
    half = np.full_like(u, 0.5)
    faces = [(half, u, v), (-half, v, u), (v, half, u), (u, -half, v), (v, u, -half)]
    panels = np.concatenate([_quads(np.stack(face, axis=-1)) for face in faces])
    return Hull((panels - [0, 0, 0.5]) * size, f"A box {length:g} m by {width:g} m.")


def subdivided(corners: ArrayLike, step: float) -> Array:
    """A profile with points added between its `corners` [m], about `step` [m] apart and closer at each corner."""
    ends = np.asarray(corners, dtype=float)
    points = [ends[:1]]
    for start, stop in zip(ends, ends[1:]):
        count = int(np.ceil(np.hypot(*(stop - start)) / step))
        points.append(start + (1 - np.cos(np.linspace(0, np.pi, count + 1)))[1:, None] / 2 * (stop - start))
    return np.vstack(points)


def revolved_hull(profile: Array, sectors: int, description: str = "") -> Hull:
    """The surface swept by `profile`, rows of (radius, z) [m] from the keel up to the waterline."""
    angle = np.linspace(0, 2 * np.pi, sectors + 1)[:, None]
    # A polygon of the circle's area, so that the displacement is right on a coarse mesh too.
    radius = profile[:, 0] * np.sqrt(angle[1] / np.sin(angle[1]))
    nodes = np.broadcast_arrays(radius * np.cos(angle), radius * np.sin(angle), profile[:, 1])
    panels = _quads(np.stack(nodes, axis=-1))
    on_axis = (panels[:, 0] == panels[:, 1]).all(axis=1)
    panels[on_axis] = np.roll(panels[on_axis], 2, axis=1)
    return Hull(panels, description)


def cylinder_hull(radius: float, draft: float, resolution: int = 8) -> Hull:
    """An upright cylinder [m], with `resolution` panels in a quarter of its circumference."""
    ratio = positive(draft, "draft") / positive(radius, "radius")
    count = whole(resolution, "resolution", 2)
    # Panels crowd towards the bilge, where the flow turns the corner.
    bottom = radius * np.sin(np.linspace(0, np.pi / 2, count * 3 // 4 + 1))
    side = -draft * (1 + np.cos(np.linspace(0, np.pi, max(2, round(count * ratio**0.5)) + 1))) / 2
    profile = np.array([(r, -draft) for r in bottom[:-1]] + [(radius, z) for z in side])
    return revolved_hull(profile, 4 * count, f"A cylinder of radius {radius:g} m.")


def sphere_hull(radius: float, resolution: int = 8) -> Hull:
    """A half-immersed sphere [m], with `resolution` panels in a quarter of its circumference."""
    count = whole(resolution, "resolution", 2)
    angle = np.linspace(np.pi / 2, 0, count + 1)
    profile = positive(radius, "radius") * np.column_stack([np.cos(angle).round(15), -np.sin(angle)])
    return revolved_hull(profile, 4 * count, f"A sphere of radius {radius:g} m.")
