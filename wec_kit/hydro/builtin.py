"""Devices of simple shapes. Each takes the options of `Device.from_hull`."""

from typing import Any

import numpy as np

from wec_kit.hydro.device import Device
from wec_kit.hydro.shapes import box_hull, cylinder_hull, sphere_hull
from wec_kit.support.checks import positive


def barge(*, resolution: int = 16, **options: Any) -> Device:
    """The paper's surging barge, 7.85 m by 10 m by 10 m deep, with its PTO, solved afresh.

    `yeu_problem` loads the same device from a file. `resolution` is the panels on each edge.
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


def cylinder(radius: float, draft: float, *, depth: float, resolution: int = 8, **options: Any) -> Device:
    """An upright cylinder [m] that heaves. `resolution` is the panels in a quarter circle."""
    defaults: dict[str, Any] = {"dofs": "heave", "name": "cylinder"}
    return Device.from_hull(cylinder_hull(radius, draft, resolution), depth=depth, **(defaults | options))


def sphere(radius: float, *, depth: float, resolution: int = 8, **options: Any) -> Device:
    """A half-immersed sphere [m] that heaves. `resolution` is the panels in a quarter circle."""
    defaults: dict[str, Any] = {"dofs": "heave", "name": "sphere"}
    return Device.from_hull(sphere_hull(radius, resolution), depth=depth, **(defaults | options))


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
    """A surface-piercing flap [m] that pitches about its bottom edge, `clearance` [m] above the bed.

    Its mass is `relative_density` times what it displaces. `resolution` is the panels on each edge.
    """
    draft = positive(positive(depth, "depth") - positive(clearance, "clearance"), "depth less clearance")
    hull = box_hull(thickness, width, draft, resolution)
    mass = positive(relative_density, "relative_density") * options.get("density", 1025.0) * hull.volume
    hinged: dict[str, Any] = {
        "dofs": "pitch",
        "rotation_centre": (0, 0, -draft),
        "mass": mass,
        "name": "flap",
    }
    return Device.from_hull(hull, depth=depth, **(hinged | options))
