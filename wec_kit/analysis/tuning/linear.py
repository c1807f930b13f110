"""Tuning linear devices, with exact derivatives.

The array's hydrodynamics do not depend on the PTO, so they are solved once and reduced to the links: a compliance
H, and the motion y₀ that the links would have if nothing held them. A damper c and a spring k resist a link's
displacement by z = k - iωc, so::

    y = (I + H z)⁻¹ y₀,    and    ∂y/∂zₚ = -(I + H z)⁻¹ H[:, p] yₚ
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from wec_kit.analysis.tuning.pto import Aim, Knobs, Pto, peak_frequency
from wec_kit.analysis.tuning.strokes import STROKE_SLACK, running_weights
from wec_kit.device.links import ownership
from wec_kit.farm import Farm
from wec_kit.interaction.coefficients import ArrayCoefficients
from wec_kit.interaction.delivery import TINY
from wec_kit.interaction.fleet import Placement
from wec_kit.interaction.yearly import marginal_weights, require_power, yearly_power
from wec_kit.support.checks import Array
from wec_kit.support.threads import one_thread

# Springs sharpen the array's resonances, and the optimiser would set them on a coarse grid's own frequencies.
_REFINEMENT_FOR_SPRINGS = 2.0
_MOST_ITERATIONS = 500
_AT_REST = 1e-8  # Of the largest variance: only the BEM's error.


class _Outcome(NamedTuple):
    """The total power [W], and the variance [m²] of each link's stroke, with their derivatives by the knobs."""

    power: float
    power_slope: Array
    variance: Array
    variance_slope: Array


class LinearTuner:
    """Tunes PTOs on the devices of a linear `farm`. Those that it is given must differ from `ptos` only in settings."""

    def __init__(self, farm: Farm, placement: Placement, ptos: Sequence[Pto], aim: Aim) -> None:
        self._farm = farm
        self._kind = placement.kind
        self._aim = aim
        is_refined = aim.stiffness and farm.frequency_label == "converged"
        self._sea = farm.sea(placement.extent, _REFINEMENT_FOR_SPRINGS if is_refined else None)
        coefficients = ArrayCoefficients(farm.fleet, placement, self._sea, farm.tolerance)
        weights = block_diag(*(pto.weights for pto in ptos))
        self._compliance, self._free_motion = coefficients.on_links([pto.bare() for pto in ptos], weights)
        alone = farm.fleet.lone_power(self._sea.omega, self._sea.directions)[..., self._kind]
        self._lone_power = require_power(yearly_power(farm.fleet, self._sea, alone, self._kind).mean())
        self._omega = coefficients.omega
        self._is_owned = ownership(ptos)
        self._stroke_weights = self._by_link(running_weights(farm.fleet, self._sea, self._kind)) / 2

    def tuned(self, start: Sequence[Pto]) -> tuple[list[Pto], float]:
        """The best PTOs near the `start`, and their power [W]. It is -inf if they do not keep the stroke."""
        knobs = Knobs(start, self._aim.stiffness, peak_frequency(start[0].device, self._farm.climate))
        unit = self._lone_power

        @lru_cache(1)  # The optimiser asks for the loss and for the constraints apart.
        def outcome(turned: tuple[float, ...]) -> _Outcome:
            return self._outcome(knobs, np.array(turned))

        def loss(turned: Array) -> tuple[float, Array]:
            found = outcome(tuple(turned))
            return -found.power / unit, -found.power_slope / unit

        def room(turned: Array) -> Array:
            return np.log(self._aim.max_rms_stroke**2 / outcome(tuple(turned)).variance)

        def room_slope(turned: Array) -> Array:
            found = outcome(tuple(turned))
            return -found.variance_slope / found.variance[:, None]

        method: dict = {"method": "L-BFGS-B", "options": {"maxiter": _MOST_ITERATIONS}}
        if np.isfinite(self._aim.max_rms_stroke):
            constraints = {"type": "ineq", "fun": room, "jac": room_slope}
            options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-8}
            method = {"method": "SLSQP", "constraints": constraints, "options": options}
        with one_thread():
            best = minimize(loss, knobs.start(), jac=True, bounds=knobs.bounds, **method).x
        found = outcome(tuple(best))
        keeps_stroke = np.sqrt(found.variance.max()) <= STROKE_SLACK * self._aim.max_rms_stroke
        return knobs.turned(best), found.power if keeps_stroke else -np.inf

    def is_moved(self) -> Array:
        """Whether the waves move each link at all. Sway in a head sea is not moved."""
        variance = (self._stroke_weights * np.abs(self._free_motion) ** 2).sum(axis=(0, 2))
        return variance > _AT_REST * variance.max()

    def _by_link(self, weights: Array) -> Array:
        """Turn (frequency, direction, device) into (frequency, link, direction)."""
        return self._is_owned @ weights.transpose(0, 2, 1)

    def _outcome(self, knobs: Knobs, turned: Array) -> _Outcome:
        damping, spring = knobs.settings(turned)
        resistance = spring - 1j * self._omega * damping
        gain = np.linalg.inv(np.eye(len(damping)) + self._compliance * resistance)
        motion = gain @ self._free_motion
        held = gain @ self._compliance
        squared = np.abs(motion) ** 2

        def slopes(weights: Array) -> tuple[Array, Array]:
            """Those of each link's Σ weights |y|², by each link's ln c and k: (link, link)."""
            by_resistance = -2 * held * ((weights * motion.conj()) @ motion.transpose(0, 2, 1))
            by_log_damping = (-1j * self._omega * damping * by_resistance).real
            return by_log_damping.sum(axis=0), by_resistance.real.sum(axis=0)

        power_per_squared = self._omega**2 / 2 * damping[:, None]
        response = (power_per_squared * squared).transpose(0, 2, 1) @ self._is_owned
        fleet = self._farm.fleet
        power = yearly_power(fleet, self._sea, response, self._kind).sum()
        power_weights = power_per_squared * self._by_link(
            marginal_weights(fleet, self._sea, response, self._kind)
        )
        by_log_damping, by_spring = slopes(power_weights)
        at_the_same_motion = (power_weights * squared).sum(axis=(0, 2))
        power_slope = knobs.chain(by_log_damping.sum(axis=0) + at_the_same_motion, by_spring.sum(axis=0))

        variance = (self._stroke_weights * squared).sum(axis=(0, 2)) + TINY
        return _Outcome(float(power), power_slope, variance, knobs.chain(*slopes(self._stroke_weights)))
