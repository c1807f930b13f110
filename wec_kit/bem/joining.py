"""Parts and their DOFs, as the one hull and the motions that the BEM solves."""

from collections.abc import Mapping

import numpy as np

from wec_kit.bem import contact, joints
from wec_kit.bem.hydrostatics import Dof
from wec_kit.hydro.hull import Hull
from wec_kit.hydro.panels import off_axis, panel_geometry
from wec_kit.mesh.mending import is_closed
from wec_kit.support.checks import Array, warn

# The inertia of the water in a narrow joint, over that of the water which the parts displace. Up to this, a
# raft's power changes by only a few per cent with the joint's width.
_MOST_SQUEEZE = 0.2
_ROUNDING = 1e-9  # Of the largest inertia. DOFs that repeat each other leave a motion with only this much.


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
        motions += joints.outflow(walls, wall_motions, panels)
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


def _check_squeeze(
    hulls: Mapping[str, Hull], dofs: Mapping[str, Dof], walls: contact.Walls, panels: Array
) -> None:
    """Warn if some motion squeezes a joint so hard that the result depends on a width that the mesh lacks."""
    own = _displacements(hulls, dofs, walls.centres, walls.source)
    opposite = _displacements(hulls, dofs, walls.centres, walls.opposite)
    relative = own - opposite
    if not relative.any():
        return
    squeezed = joints.squeezed_volume(walls, relative, panels)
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
