"""A Capytaine body as an assembly. Only its geometry and its own data are used, not Capytaine's integrals."""

from typing import Any

import numpy as np
import xarray as xr

from wec_kit.bem import assembly
from wec_kit.bem.assembly import Assembly
from wec_kit.bem.capytaine_bridge import to_panels
from wec_kit.bem.hydrostatics import Dof, stiffness_matrix
from wec_kit.hydro.dofs import is_number
from wec_kit.hydro.hull import Hull
from wec_kit.support.checks import Array, InputError, warn


def _read(wet: Any, density: float, given: dict[str, Any]) -> Assembly:
    """The immersed bodies as parts, with the `given` arguments in place of their own values."""
    parts, dofs, unplaced, names = {}, {}, [], [each.name for each in wet.bodies]
    mass = given.get("mass")
    by_part = is_number(mass) or (isinstance(mass, dict) and not set(names).isdisjoint(mass))
    masses, inertias, centres = (
        assembly.by_part(value, name, names)
        for name, value in [
            ("mass", mass if by_part else None),
            ("inertia", given.get("inertia")),
            ("centre_of_mass", given.get("centre_of_mass")),
        ]
    )
    for body in wet.bodies:
        name, panels = body.name, to_panels(body.mesh)
        panels[..., 2] = np.where(np.abs(panels[..., 2]) < 1e-7, 0.0, panels[..., 2])
        wetted = panels[..., 2].any(axis=1)  # A deck that lies on the surface is dry.
        centre = body.center_of_mass if centres.get(name) is None else centres[name]
        own_mass = body.mass if masses.get(name) is None else masses[name]
        parts[name] = assembly.part(Hull(panels[wetted]), density, own_mass, inertias.get(name), centre)
        unplaced += [name] * (centre is None)
        pivot = given.get("rotation_centre")
        pivot = (
            assembly.by_part(pivot, "rotation_centre", names).get(name) if isinstance(pivot, dict) else pivot
        )
        for label, motion in body.dofs.items():
            label = label if label in wet.dofs else f"{name}__{label}"
            if hasattr(motion, "rotation_center"):
                about = motion.rotation_center if pivot is None else assembly.point(pivot, "rotation_centre")
                dofs[label] = Dof.rotation((name,), motion.direction, about)
            else:
                field = motion.evaluate_motion(body.mesh) if hasattr(motion, "evaluate_motion") else motion
                dofs[label] = assembly.dof(label, np.asarray(field)[wetted], {name: parts[name]}, np.zeros(3))
    return Assembly(parts, dofs, density, None if by_part and len(names) > 1 else mass, tuple(unplaced))


def _own_matrix(body: Any, attribute: str, dofs: list[str]) -> Array | None:
    matrix = getattr(body, attribute, None)
    labels = {"influenced_dof": dofs, "radiating_dof": dofs}
    return matrix.sel(labels).values if isinstance(matrix, xr.DataArray) else matrix


def read_body(
    body: Any, depth: float, density: float, given: dict[str, Any]
) -> tuple[Assembly, Array | None]:
    """The body as an assembly, and the hydrostatic stiffness if that need not be computed.

    `given` are the caller's arguments about mass and stiffness, by name.
    """
    if not hasattr(body, "immersed_part") or not hasattr(body, "dofs"):
        raise InputError("Expected a Capytaine FloatingBody. For a Hull, use Device.from_hull.")
    wet = body.immersed_part(water_depth=depth)
    if not wet.dofs:
        raise InputError("The body has no DOFs. Give it some, as with capytaine.rigid_body_dofs().")
    as_given, as_drawn = _read(wet, density, given), _read(wet, density, {})
    inertia, stiffness = (
        _own_matrix(body, name, list(as_given.dofs)) for name in ("inertia_matrix", "hydrostatic_stiffness")
    )
    changes = ", ".join(f"`{name}`" for name in given)

    def differs(new: Array, old: Array) -> bool:
        return bool(np.abs(new - old).max() > 1e-9 * np.abs(old).max())

    dofs, old_dofs = list(as_given.dofs.values()), list(as_drawn.dofs.values())
    if inertia is not None and not given.keys() & {"mass", "inertia"}:
        known = [name for name in as_drawn.parts if name not in as_drawn.unplaced]
        if any(differs(as_given.parts[name].centre, as_drawn.parts[name].centre) for name in known) or any(
            differs(new.shift, old.shift) for new, old in zip(dofs, old_dofs)
        ):
            warn(
                f"The body's inertia_matrix is set aside, as it does not allow for {changes}. Give `inertia`."
            )
        else:
            as_given = as_given._replace(matrix=inertia)
    if "hydrostatic_stiffness" in given:
        return as_given, given["hydrostatic_stiffness"]
    if stiffness is not None and differs(
        stiffness_matrix(as_given.parts, dofs, density), stiffness_matrix(as_drawn.parts, old_dofs, density)
    ):
        warn(
            f"The body's hydrostatic_stiffness is set aside, as it does not allow for {changes}. Pass it as "
            "`hydrostatic_stiffness` to keep it."
        )
        stiffness = None
    return as_given, stiffness
