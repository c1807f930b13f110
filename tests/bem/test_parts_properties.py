"""What physics demands of any device of several parts, on random rafts, stacks and floats on spars.

A design gives the arguments of `Device.from_parts` for any gap and mesh. Its DOFs and its dampers favour no
direction, so that they mean the same when its hulls are turned.
"""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from parts import BALL_JOINT, box, sunken_box

import wec_kit as wk
from wec_kit.bem.shapes import revolved_hull, subdivided
from wec_kit.hydro.symmetry import turn

WAVE = 0.9  # [rad/s]
LONG_WAVE = 0.02  # [rad/s]


class Raft(NamedTuple):
    """Two floats of any size, whose end walls overlap wholly or in part. Turned, they lie side by side."""

    fore: tuple
    aft: tuple
    sideways: float
    hinge: float  # Its height, over the lesser draft.
    extra_panels: int

    def arguments(self, gap, resolution):
        fore = box(self.fore, [-(self.fore[0] + gap) / 2, 0, 0], resolution)
        aft = box(self.aft, [(self.aft[0] + gap) / 2, self.sideways, 0], resolution + self.extra_panels)
        return {
            "parts": {"fore": fore, "aft": aft},
            "dofs": BALL_JOINT,
            "rotation_centre": (0, 0, self.hinge * min(self.fore[2], self.aft[2])),
            "pto_damping": {(f"fore {name}", f"aft {name}"): 1e7 for name in ("roll", "pitch")},
        }


class Stack(NamedTuple):
    """A box under a float, which may stick out. Each has its `own` motions, and they share the others."""

    upper: tuple
    lower: tuple
    sideways: float
    extra_panels: int
    own: tuple

    def arguments(self, gap, resolution):
        upper = box(self.upper, 0, resolution)
        lower_top = [0, self.sideways, -self.upper[2] - gap]
        lower = sunken_box(self.lower, lower_top, resolution + self.extra_panels)
        shared = [name for name in ("surge", "sway", "heave", "roll", "pitch") if name not in self.own]
        between = {(f"upper {name}", f"lower {name}"): 1e5 for name in self.own}
        # Without these, a sharp resonance would make much of any small change.
        to_ground = {f"upper+lower {name}": 1e7 if name in ("roll", "pitch") else 1e6 for name in shared}
        return {
            "parts": {"upper": upper, "lower": lower},
            "dofs": {("upper", "lower"): shared, "upper": self.own, "lower": self.own},
            "pto_damping": between | to_ground,
            "pto_stiffness": between,
        }


class Spar(NamedTuple):
    """A ring that slides on a spar."""

    radius: float
    draft: float
    extra_panels: int

    def arguments(self, gap, resolution):
        step = 8 / resolution
        ring = subdivided(
            [(3 + gap, 0), (3 + gap, -self.draft), (self.radius, -self.draft), (self.radius, 0)], step
        )
        spar = subdivided([(0, -8), (3, -8), (3, 0)], step)
        parts = {"float": revolved_hull(ring, 16 + 4 * self.extra_panels), "spar": revolved_hull(spar, 16)}
        return {
            "parts": parts,
            "dofs": {
                ("float", "spar"): ["surge", "sway", "roll", "pitch"],
                "float": "heave",
                "spar": "heave",
            },
            "pto_damping": {("float heave", "spar heave"): 2e5},
        }


def lengths(least, most):
    """To the centimetre [m]."""
    return st.integers(round(100 * least), round(100 * most)).map(lambda centimetres: centimetres / 100)


floats = st.tuples(lengths(12, 20), lengths(7, 10), lengths(1.5, 2.5))
unmatched = st.integers(0, 1)
DESIGNS = {
    "raft": st.builds(Raft, floats, floats, lengths(-3, 3), lengths(-0.6, 0), unmatched),
    "sliding stack": st.builds(Stack, floats, floats, lengths(-1, 1), unmatched, st.just(("surge", "sway"))),
    "pressed stack": st.builds(Stack, floats, floats, lengths(-1, 1), unmatched, st.just(("heave",))),
    "spar": st.builds(Spar, lengths(6, 8), lengths(1.5, 3), unmatched),
}
angles = st.integers(1, 359).map(np.radians)
# Each with a gap [m] that a coarse mesh closes and a finer one does not. A pressed stack is left out, since its
# power does depend on the gap, as its warning says.
GAPS = {"raft": 0.035, "sliding stack": 0.1, "spar": 0.06}


def examples(count):
    """No failure is shrunk: with a BEM in each try, that would take many minutes."""
    return settings(max_examples=count, phases=[Phase.generate])


def built(design, omega=WAVE, gap=0.0, resolution=4, angle=0.0, **changes):
    arguments = design.arguments(gap, resolution) | changes
    parts = {name: wk.Hull(hull.panels @ turn(angle)) for name, hull in arguments.pop("parts").items()}
    return wk.Device.from_parts(parts, **arguments, depth=np.inf, omega=[omega], cache=False)


def power(device, direction=0.3):
    return wk.solve_array(device, [[0, 0]], WAVE, direction).power.item()


def has_joint(device):
    return "walls that touch" in device.hull.description


@pytest.mark.filterwarnings("ignore:.*presses a wall")
@pytest.mark.parametrize("kind", DESIGNS)
@examples(6)
@given(data=st.data(), gap=lengths(0, 0.05), angle=angles, hinge=lengths(-3, 3))
def test_it_follows_a_very_long_wave(kind, data, gap, angle, hinge):
    """Every part rises with the surface and leans with its slope, wherever the hinge is."""
    design = data.draw(DESIGNS[kind])
    device = built(design, LONG_WAVE, gap, angle=angle, rotation_centre=(0, 0, hinge), pto_damping=0)
    # The default tolerance would leave out the partial wave that carries so small a slope.
    motion = wk.solve_array(device, [[0, 0]], LONG_WAVE, tolerance=1e-8).motion.values.ravel()
    slope = LONG_WAVE**2 / 9.81
    for name, value in zip(device.dofs, motion):
        if name.endswith("heave"):
            assert value == pytest.approx(1, abs=1e-3)
        # Forces are taken at the panels' centres, which costs so coarse a mesh up to a fifth of the slope.
        if name.endswith("pitch"):
            assert value / slope == pytest.approx(-1j, abs=0.2)
        if name.endswith("roll"):
            assert value / slope == pytest.approx(0, abs=0.2)


@pytest.mark.filterwarnings("ignore:.*presses a wall")
@pytest.mark.parametrize("kind", DESIGNS)
@examples(3)
@given(data=st.data(), angle=angles, direction=angles)
def test_turning_it_with_the_waves_changes_nothing(kind, data, angle, direction):
    design = data.draw(DESIGNS[kind])
    as_drawn = power(built(design), direction)
    turned = power(built(design, angle=angle), (direction + angle) % (2 * np.pi))
    print(f"{kind}, turned: {turned / as_drawn - 1:.1e}")
    assert turned == pytest.approx(as_drawn, rel=2e-3)


@pytest.mark.parametrize("kind", GAPS)
@examples(3)
@given(data=st.data())
def test_power_is_continuous_in_the_gap(kind, data):
    design = data.draw(DESIGNS[kind])
    devices = [built(design, gap=steps * GAPS[kind]) for steps in range(4)]
    assert has_joint(devices[0]) and not has_joint(devices[-1])
    powers = np.array([power(device) for device in devices])
    print(f"{kind}, by gap: {np.round(powers[1:] / powers[:-1] - 1, 3)}")
    assert powers[1:] == pytest.approx(powers[:-1], rel=0.08)


@pytest.mark.parametrize("kind", GAPS)
@examples(3)
@given(data=st.data())
def test_power_is_continuous_in_the_mesh(kind, data):
    design = data.draw(DESIGNS[kind])
    devices = [built(design, gap=GAPS[kind], resolution=resolution) for resolution in (5, 6, 7)]
    powers = np.array([power(device) for device in devices])
    print(f"{kind}, by mesh: {np.round(powers[1:] / powers[:-1] - 1, 3)}", list(map(has_joint, devices)))
    assert powers[1:] == pytest.approx(powers[:-1], rel=0.12)  # So coarse a mesh has errors of its own.
