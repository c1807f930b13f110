"""Parts and their DOFs, as the one hull and the motions that the BEM solves.

The water in a joint is too thin for panels. Yet each part's mass and stiffness are those of its whole hull, so the
waves must press on the whole hull too. A wall that has left the mesh takes the pressure of the wetted panels around
it. By reciprocity, the water that the wall pushes aside flows out through those same panels. One change does both:
each wall's swept volume is added to their motion. Energy is then conserved, and a wall that only slides changes
nothing.
"""

from collections.abc import Mapping

import numpy as np
from scipy.spatial import KDTree

from wec_kit.bem import contact
from wec_kit.bem.contact import Walls
from wec_kit.bem.hydrostatics import Dof
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import off_axis, panel_geometry
from wec_kit.mesh.mending import is_closed
from wec_kit.support.checks import Array, warn

# The inertia of the water in a narrow joint, over that of the water which the parts displace. Up to this, a
# raft's power changes by only a few per cent with the joint's width.
_MOST_SQUEEZE = 0.2
_ROUNDING = 1e-9  # Of the largest inertia. DOFs that repeat each other leave a motion with only this much.

# Weights fall as this power of the distance. Above the fourth, a fit's second moments are set by the panels
# near it, and not by the size of the hull.
_FALL_OFF = 6
_EDGE_SAMPLES = 4  # On each edge of a panel, where the way out of a joint is measured.
# A narrow joint's width, over the longest way out of it: 4 cm between floats of 2 m draft.
_NARROW = 0.02


def join(
    hulls: Mapping[str, Hull], dofs: Mapping[str, Dof], depth: float, description: str
) -> tuple[Hull, dict[str, Array]]:
    """The `hulls` as one, centred on its axis, and each DOF's displacement of its panels."""
    _check_whole(hulls, dofs, depth)
    panels, source, walls = contact.wetted(hulls, depth)
    centres, _, _ = panel_geometry(panels)
    motions = _displacements(hulls, dofs, centres, source)
    if walls.areas.size:
        wall_motions = _displacements(hulls, dofs, walls.centres, walls.source)
        motions += outflow(walls, wall_motions, panels)
        _check_squeeze(hulls, dofs, walls, panels)
        description += f" Removed {walls.areas.sum():.4g} m² of walls that touch."
    if (middle := off_axis(panels)).any():
        description += f" Moved its middle from ({middle[0]:.4g}, {middle[1]:.4g}) m to the axis."
    return Hull(panels - middle, description), dict(zip(dofs, motions))


def _displacements(hulls: Mapping[str, Hull], dofs: Mapping[str, Dof], points: Array, source: Array) -> Array:
    """The displacements (dof, point, 3) of `points` [m], each of which moves with its `source` panel."""
    result = np.zeros((len(dofs), len(points), 3))
    first = 0
    for name, hull in hulls.items():
        own = (source >= first) & (source < first + len(hull.panels))
        for row, dof in zip(result, dofs.values()):
            if name in dof.parts:
                row[own] = dof.at(points[own]) if dof.field is None else dof.field[source[own] - first]
        first += len(hull.panels)
    return result


def _check_whole(hulls: Mapping[str, Hull], dofs: Mapping[str, Dof], depth: float) -> None:
    """Warn of a moving part whose wall at a joint was left out, since its volume is then not known."""
    if len(hulls) == 1:
        return
    for name, hull in hulls.items():
        moves = any(name in dof.parts for dof in dofs.values())
        stands_on_bed = np.isclose(hull.draft, depth)  # It needs no bottom.
        if moves and not stands_on_bed and not is_closed(hull.panels):
            warn(
                f"The part {name!r} is open below the waterline, so its mass, buoyancy and stiffness may be wrong. "
                "Give each part its whole hull, with the walls where it touches another: the kit removes those."
            )


def _displaced_volume(hulls: Mapping[str, Hull], dofs: Mapping[str, Dof]) -> Array:
    """A rough mass matrix, over the density, that any DOF has: each part's volume, spread over its hull."""
    matrix = np.zeros((len(dofs), len(dofs)))
    for name, hull in hulls.items():
        _, _, areas = panel_geometry(hull.panels)
        fields = np.array([dof.on_panels(name, hull) for dof in dofs.values()])
        matrix += np.einsum("ipx,jpx,p->ij", fields, fields, hull.volume * areas / areas.sum())
    return matrix


def _check_squeeze(hulls: Mapping[str, Hull], dofs: Mapping[str, Dof], walls: Walls, panels: Array) -> None:
    """Warn if some motion squeezes a joint so hard that the result depends on a width that the mesh lacks."""
    own = _displacements(hulls, dofs, walls.centres, walls.source)
    opposite = _displacements(hulls, dofs, walls.centres, walls.opposite)
    relative = own - opposite
    if not relative.any():
        return
    squeezed = squeezed_volume(walls, relative, panels)
    displaced = _displaced_volume(hulls, dofs)
    # The worst mix of the DOFs: a raft's bend is light, though each float's pitch about the hinge is not.
    ratios = np.linalg.eigvals(np.linalg.pinv(displaced, _ROUNDING) @ squeezed).real
    if ratios.max() > _MOST_SQUEEZE:
        name = list(dofs)[np.argmax(np.diag(squeezed) / np.diag(displaced))]
        warn(
            f"{name!r} presses a wall against another part or the sea bed, so the result depends on the width of "
            "the gap there. The water is taken to leave it freely, but a narrow gap would resist. Draw the real "
            f"gap, of at least {walls.open_gap:.2g} m on this mesh, or let the parts share that motion."
        )


def _pressure_weights(point: Array, centres: Array, areas: Array) -> Array:
    """The share of each wetted panel's pressure in that at `point` [m], from a linear fit to those near it.

    The fit is exact for a pressure that is uniform or varies linearly, as that of a very long wave does.
    """
    distances = np.linalg.norm(centres - point, axis=1)
    # A panel's water is spread over it, so none of it counts as nearer than its corners are to its centre.
    nearness = areas / np.hypot(distances, np.sqrt(areas / 2)) ** _FALL_OFF
    nearness /= nearness.sum()
    middle = nearness @ centres
    offsets = centres - middle
    spread = (nearness * offsets.T) @ offsets
    towards_point = np.linalg.lstsq(spread, point - middle)[0]
    return nearness * (1 + offsets @ towards_point)


def outflow(walls: Walls, motions: Array, panels: Array) -> Array:
    """The motion (dof, panel, 3) of the wetted `panels` that stands for the `motions` (dof, wall, 3) of `walls`."""
    centres, normals, areas = panel_geometry(panels)
    swept = np.einsum("dwx,wx,w->wd", motions, walls.normals, walls.areas)
    volumes = np.zeros((len(motions), len(panels)))
    for wall in np.flatnonzero(swept.any(axis=1)):
        volumes += np.outer(swept[wall], _pressure_weights(walls.centres[wall], centres, areas))
    return (volumes / areas)[..., None] * normals


def squeezed_volume(walls: Walls, relative: Array, panels: Array) -> Array:
    """The added mass (dof, dof) that the joints would have if they were narrow, over the water's density.

    `relative` (dof, wall, 3) is each wall's motion against what it touches, and `panels` are the wetted ones.
    When walls close at a speed v, the water speeds up from the middle of the joint to its way out. In a long strip
    of width w, its mean square speed equals that of v d / w, where d is the distance to the way out. For other
    shapes that is an estimate.
    """
    steps = np.arange(_EDGE_SAMPLES)[:, None, None, None] / _EDGE_SAMPLES
    edges = np.roll(panels, -1, axis=1) - panels
    on_edges = (panels + steps * edges).reshape(-1, 3)
    way_out, _ = KDTree(on_edges).query(walls.centres)
    width = _NARROW * way_out.max()

    closing = np.einsum("dwx,wx->dw", relative, walls.normals)
    walls_in_joint = np.where(walls.on_bed, 1, 2)  # Two walls share one film of water.
    weights = walls.areas / walls_in_joint * way_out**2 / width
    return (closing * weights) @ closing.T
