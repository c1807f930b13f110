"""Uniting solids with manifold3d, and meshing the result for a BEM."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem import mending
from wec_kit.hydro.panels import panel_geometry, vector_areas
from wec_kit.readers.hulls.polygons import gridded
from wec_kit.readers.hulls.surface import NO_PANEL, Surface, groups
from wec_kit.support.checks import Array
from wec_kit.support.storage import optional

_WHOLE = 1e-3  # A panel that keeps its area to this share has not been cut.
_SAME_NORMAL = 1e-3  # [rad]
# Square cells of this many to the hull's size are about as large as the triangles that long panels are split into.
_CELLS_ACROSS = 2 * mending.ACROSS


def united(solids: list[Surface], swelling: float, name: str) -> Surface | None:
    """The outside of the `solids`, each swollen by `swelling` [m]; None if manifold3d refuses one."""
    manifold3d = optional("manifold3d", "readers", f"{name} has parts that touch or overlap. Uniting them")
    meshes = [_as_mesh(_roofed(_swollen(solid, swelling)), manifold3d) for solid in solids]
    try:
        parts = [manifold3d.Manifold(mesh) for mesh in meshes]
        mesh = manifold3d.Manifold.batch_boolean(parts, manifold3d.OpType.Add).to_mesh64()
    except Exception:  # Its errors have no common class from one version to the next.
        return None
    faces = np.array(mesh.tri_verts, dtype=int)
    source = np.array(mesh.face_id, dtype=int) + NO_PANEL
    is_drawn = source != NO_PANEL
    if not is_drawn.any():
        return None
    triangles = np.array(mesh.vert_properties)[faces[is_drawn], :3]
    surface = Surface.of(_levelled(mending.as_panels(triangles)))
    return surface._replace(source=source[is_drawn][surface.source])


def _swollen(solid: Surface, distance: float) -> Surface:
    """The solid with each face moved outward by `distance` [m], and its waterline kept at z = 0."""
    _, normals, areas = panel_geometry(solid.panels)
    has_area = areas > (mending.SAME_POINT * mending.size_of(solid.points)) ** 2
    normals = normals[has_area, None]
    # Least squares for each point's move: its part along the normal of every face there is `distance`.
    products = np.zeros((len(solid.points), 3, 3))
    sums = np.zeros((len(solid.points), 3))
    np.add.at(products, solid.faces[has_area], normals[..., None] * normals[..., None, :])
    np.add.at(sums, solid.faces[has_area], normals)
    is_on_waterline = solid.points[:, 2] == 0
    products[is_on_waterline, 2] = 0
    products[is_on_waterline, :, 2] = 0
    moves = np.linalg.pinv(products, rcond=_SAME_NORMAL) @ sums[..., None]
    moves[is_on_waterline, 2] = 0
    return solid._replace(points=solid.points + distance * moves[..., 0])


def _roofed(solid: Surface) -> Surface:
    """The solid closed by a cone above its waterline. A cone, unlike a flat lid, suits any number of moonpools."""
    edges = solid.edges()
    waterline = edges.ends[~edges.is_submerged & (edges.sharing != 2)]
    apex = solid.triangles.mean(axis=(0, 1))
    apex[2] = mending.size_of(solid.points)
    cone = np.column_stack([waterline[:, ::-1], np.full(len(waterline), len(solid.points))])
    return solid.closed_by(cone, apex)


def _as_mesh(solid: Surface, manifold3d: Any) -> Any:
    used, faces = np.unique(solid.faces, return_inverse=True)
    face_ids = (solid.source - NO_PANEL).astype(np.uint64)  # They cannot be negative.
    return manifold3d.Mesh64(solid.points[used], faces.reshape(-1, 3).astype(np.uint64), face_id=face_ids)


def _levelled(panels: Array) -> Array:
    """The panels, with corners that rounding has moved off the waterline put back on it."""
    panels[panels[..., 2] > -mending.SAME_POINT * mending.size_of(panels), 2] = 0.0
    return panels


def remeshed(outside: Surface, drawn: Array, swelling: float) -> Array:
    """Panels for the `outside` of united solids. Those `drawn` are kept where they are whole and short.

    The ledges that a `swelling` [m] leaves where parts meet are too narrow for panels, and stay as hairline seams.
    """
    drawn_areas = mending.areas_of(drawn)
    wet_areas = np.bincount(outside.source, mending.areas_of(outside.panels), minlength=len(drawn))
    is_whole = np.abs(wet_areas - drawn_areas) < _WHOLE * drawn_areas
    drawn = _facing_as(outside, drawn)
    if is_whole[outside.source].all():
        return drawn[is_whole]

    size = mending.size_of(outside.points)
    lengths = mending.side_lengths(drawn).max(axis=1)
    is_kept = is_whole & (lengths <= size / mending.ACROSS)
    has_area = mending.areas_of(outside.panels) > (mending.SAME_POINT * size) ** 2
    rest = outside.only(has_area & ~is_kept[outside.source])
    plane = _planes(rest.panels, size)
    tolerance = mending.SAME_POINT * size + 2 * swelling
    panels = [drawn[is_kept]]
    for label in np.unique(plane):
        flat = rest.only(plane == label)
        step = min(size / _CELLS_ACROSS, lengths[flat.source].max())
        panels.append(gridded(flat.triangles, step, tolerance))
    return _without_needles(_levelled(np.concatenate(panels)), tolerance)


def _without_needles(panels: Array, tolerance: float) -> Array:
    widths = mending.areas_of(panels) / mending.side_lengths(panels).max(axis=1)
    return panels[widths > tolerance]


def _facing_as(outside: Surface, drawn: Array) -> Array:
    """The `drawn` panels, turned to face as their pieces on the `outside` do."""
    agreement = (vector_areas(outside.panels) * vector_areas(drawn)[outside.source]).sum(axis=1)
    is_inward = np.bincount(outside.source, agreement, minlength=len(drawn)) < 0
    return np.where(is_inward[:, None, None], mending.flipped(drawn), drawn)


def _planes(panels: Array, size: float) -> Array:
    """A label for each panel, shared by those that lie in one plane and face one way."""
    centres, normals, _ = panel_geometry(panels)
    offsets = ((centres - centres.mean(axis=0)) * normals).sum(axis=1)
    features = np.column_stack([normals / _SAME_NORMAL, offsets / (mending.SAME_POINT * size)])
    distinct, index = np.unique(features.round(1), axis=0, return_inverse=True)
    close = KDTree(distinct).query_pairs(1, output_type="ndarray")
    return groups(len(distinct), *close.T)[index.ravel()]
