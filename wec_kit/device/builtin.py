"""Devices of simple shapes. Each takes the options of `Device.from_hull`."""

from typing import Any

import numpy as np

from wec_kit.bem.assembly import Assembly
from wec_kit.bem.shapes import box_hull, cylinder_hull, revolved_hull, sphere_hull, subdivided
from wec_kit.device.device import Device
from wec_kit.hydro.dofs import as_matrix, is_number
from wec_kit.support.calls import checked
from wec_kit.support.checks import positive, warn, whole


@checked
def barge(*, resolution: int = 16, **options: Any) -> Device:
    """The paper's surging barge, 7.85 m by 10 m by 10 m deep, with its PTO, solved afresh.

    `yeu_problem` loads the same device from a file.

    Parameters
    ----------
    resolution
        The number of panels on each edge.
    **options
        Other arguments of `Device.from_hull`.
    """
    paper: dict[str, Any] = {
        "dofs": "surge",
        "depth": 50.0,
        "density": 1000.0,
        "pto_damping": 444.2e3,
        "pto_stiffness": 1402.1e3,
        "omega": np.linspace(0.15, 2.5, 48).round(6),
        "method": "indirect",  # On this box its power converges faster than the direct method's.
        "name": "barge",
    }
    return Device.from_hull(box_hull(7.85, 10.0, 10.0, resolution), **(paper | options))


@checked
def cylinder(radius: float, draft: float, *, depth: float, resolution: int = 8, **options: Any) -> Device:
    """An upright cylinder that heaves.

    Parameters
    ----------
    radius
        Its radius [m].
    draft
        How deep it floats [m].
    depth
        Water depth [m]. ``numpy.inf`` is deep water.
    resolution
        The number of panels in a quarter circle.
    **options
        Other arguments of `Device.from_hull`.
    """
    defaults: dict[str, Any] = {"dofs": "heave", "name": "cylinder"}
    return Device.from_hull(cylinder_hull(radius, draft, resolution), depth=depth, **(defaults | options))


@checked
def sphere(radius: float, *, depth: float, resolution: int = 8, **options: Any) -> Device:
    """A half-immersed sphere that heaves.

    Parameters
    ----------
    radius
        Its radius [m].
    depth
        Water depth [m]. ``numpy.inf`` is deep water.
    resolution
        The number of panels in a quarter circle.
    **options
        Other arguments of `Device.from_hull`.
    """
    defaults: dict[str, Any] = {"dofs": "heave", "name": "sphere"}
    return Device.from_hull(sphere_hull(radius, resolution), depth=depth, **(defaults | options))


@checked
def flap(
    width: float,
    thickness: float,
    *,
    depth: float,
    clearance: float = 1.0,
    relative_density: float = 0.3,
    resolution: int = 10,
    **options: Any,
) -> Device:
    """A surface-piercing flap that pitches about its bottom edge.

    Parameters
    ----------
    width
        Its size [m] across the waves.
    thickness
        Its size [m] along the waves.
    depth
        Water depth [m].
    clearance
        The height [m] of its hinge above the sea bed.
    relative_density
        Its mass, over that of the water that it displaces.
    resolution
        The number of panels on each edge.
    **options
        Other arguments of `Device.from_hull`.
    """
    draft = positive(positive(depth, "depth") - positive(clearance, "clearance"), "depth less clearance")
    hull = box_hull(thickness, width, draft, resolution)
    density = positive(options.get("density", 1025.0), "density")
    mass = positive(relative_density, "relative_density") * density * hull.volume
    hinged: dict[str, Any] = {
        "dofs": "pitch",
        "rotation_centre": (0, 0, -draft),
        "mass": mass,
        "name": "flap",
    }
    options = hinged | options
    if options["mass"] is not None and not is_number(options["mass"]):
        # A matrix may not tell the weight, which rights the flap. Its relative density does.
        points = (options.get("centre_of_mass"), options["rotation_centre"])
        own = Assembly.of_hull(hull, options["dofs"], density, mass, None, *points)
        if options.get("hydrostatic_stiffness") is None and not any(
            d.is_translation for d in own.dofs.values()
        ):
            options["hydrostatic_stiffness"] = own.stiffness()
            matrix = as_matrix(options["mass"], list(own.dofs), "mass")
            if any(d.field is not None for d in own.dofs.values()) or not np.allclose(matrix, own.mass()):
                warn(
                    "The flap's stiffness depends on its weight, which a mass matrix does not tell, so it is "
                    f"taken from relative_density: {mass:.4g} kg. Give `mass` in kg with `inertia`."
                )
    return Device.from_hull(hull, depth=depth, **options)


@checked
def two_body(*, depth: float, resolution: int = 6, **options: Any) -> Device:
    """A float that heaves on a spar with a heave plate, with a damper between them.

    Its dimensions and its damping are those of the US Department of Energy's Reference Model 3: a float 20 m
    across, and a plate 30 m across at a draft of 29 m.

    Parameters
    ----------
    depth
        Water depth [m]. ``numpy.inf`` is deep water.
    resolution
        The number of panels in a quarter circle.
    **options
        Other arguments of `Device.from_parts`.
    """
    sectors, step = 4 * whole(resolution, "resolution", 2), 6 / resolution
    # The plate is far thinner than a panel, which works only if those above and below it are aligned.
    profiles: dict[str, list] = {
        "float": [(3, 0), (3, -3), (5, -3), (10, -2), (10, 0)],
        "spar": [(0, -29), (3, -29), (15, -29), (15, -28.9), (3, -28.9), (3, -3), (3, 0)],
    }
    hulls = {name: revolved_hull(subdivided(corners, step), sectors) for name, corners in profiles.items()}
    defaults: dict[str, Any] = {"dofs": "heave", "name": "two-body"}
    if "dofs" not in options:
        defaults["pto_damping"] = {("float heave", "spar heave"): 1.2e6}
    return Device.from_parts(hulls, depth=depth, **(defaults | options))
