"""From hulls or a Capytaine body to the arguments of a `Device`. This is where the BEM is run."""

import inspect
from dataclasses import replace
from typing import Any

from wec_kit.bem.assembly import Assembly
from wec_kit.bem.sweep import solve_hull
from wec_kit.device.attributes import check_stability, checked_attributes
from wec_kit.hydro.hull import Hull
from wec_kit.support.calls import check_options
from wec_kit.support.checks import Array, plausible


def solved(
    defaults: dict[str, Any],
    assembly: Assembly,
    hull: Hull,
    motions: dict[str, Array],
    depth: float,
    stiffness: Any,
    options: dict[str, Any],
) -> dict[str, Any]:
    """A device's arguments, with its `hull` solved for its `motions`.

    `defaults` are the device's attributes. Those of `options` that are not among them go to the BEM.
    """
    own = {name: value for name, value in options.items() if name in defaults}
    for_bem = {name: value for name, value in options.items() if name not in defaults}
    check_options(for_bem, [*defaults, *inspect.getfullargspec(solve_hull).kwonlyargs], "A device")
    plausible(assembly.density, "density")
    own["mass"] = assembly.mass()
    own["hydrostatic_stiffness"] = assembly.stiffness() if stiffness is None else stiffness

    # Faults are found now, not after minutes of BEM.
    dofs = tuple(motions)
    check_stability(dofs, checked_attributes(defaults | own, dofs))
    hydrodynamics = solve_hull(hull, motions, depth, assembly.density, **for_bem)
    return own | {"hydrodynamics": replace(hydrodynamics, mass_offset=assembly.mass_offset())}
