"""Statistical linearisation: the linear dampers that stand for one machine's drag and limits in a given sea.

For a Gaussian velocity of standard deviation σ, the linear force nearest to each law, which also takes the same
mean power, has the damping (L1 and L2 of docs/method.md)::

    drag |v| v            ->  drag √(8/π) σ
    C v, clipped at ±F    ->  C erf(F / (√2 C σ))

σ depends on those dampings in turn, so Newton's method finds the two together. Around that, the controller
scales C: to the best power if it is tuned, and then upwards until the stroke is within its limit.
"""

import math
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.support.checks import Array, InputError
from wec_kit.support.compilation import compiled_exactly

_STILL = 1e-24  # [m²/s²] is added to each variance, so that a link at rest has a logarithm.
_HOLDING = 30.0  # A damper with C σ of so many times F is at its limit nearly all the time.


class Operation(NamedTuple):
    """How a machine runs, for each of some seas. The last axis is that of its links, except in `overrun`.

    Attributes
    ----------
    velocity, stroke
        The standard deviation of velocity [m/s], and twice that of displacement [m].
    setting, damping, drag
        The damper's C, and the linear dampings that stand for it and for the drag [N s/m].
    overrun
        The logarithm of the least stroke that the force can keep, over its limit. Above zero it is parked.
    """

    velocity: Array
    stroke: Array
    setting: Array
    damping: Array
    drag: Array
    overrun: Array


class Machine:
    """A device at the frequencies `omega` [rad/s], seen from its links with their dampers and drag removed."""

    def __init__(self, device: Device, omega: Array) -> None:
        self.device, self.links, self.omega = device, device.links, omega
        self._bare = device.linear(0 * self.links.damping)
        water = [device.hydrodynamics.interpolate(name, omega) for name in ("added_mass", "damping")]
        impedance = self._bare.impedance(omega[:, None, None], *water)
        self.compliance = self.links.weights @ np.linalg.inv(impedance) @ self.links.weights.T

    def free_motion(self, directions: Array) -> Array:
        """Those links' motion (frequency, link, direction) in unit waves, from the device's own x axis."""
        m = np.arange(-self.device.hydrodynamics.order, self.device.hydrodynamics.order + 1)[:, None]
        waves = np.exp(1j * m * (np.pi / 2 - directions))
        return self.links.weights @ self._bare.plane_wave_motion(self.omega) @ waves

    def power_spectrum(self, free: Array, operation: Operation) -> Array:
        """The dampers' power [W] by (sea, frequency), for each `free` covariance and its `operation`."""
        response = 1j * self.omega[:, None, None] * self.compliance
        held = (
            np.eye(len(self.links.weights)) - response * (operation.damping + operation.drag)[:, None, None]
        )
        gain = np.linalg.inv(held)
        variance = ((gain @ free) * gain.conj()).sum(axis=-1).real
        return self.omega**2 * (variance * operation.damping[:, None]).sum(axis=-1)

    def operate(self, free: Array, scales: Array) -> Operation:
        """Settle in seas (sea, scale): each `free` covariance (sea, frequency, link, link) [m²] times each scale."""
        laws = np.array([self.links.damping, self.links.drag, self.links.max_force, self.links.max_stroke])
        # Seas that the device cannot tell apart are solved once.
        flat = np.ascontiguousarray(free).reshape(len(free), -1)
        size = np.abs(flat).sum(axis=1) + _STILL
        marks = np.column_stack(
            [np.log(size), flat.view(float) @ np.cos(np.arange(2 * flat.shape[1]) ** 2.0) / size]
        )
        _, first, index = np.unique(marks.round(10), axis=0, return_index=True, return_inverse=True)
        out = np.empty((len(first), len(scales), 6, len(self.links.weights)))
        response = np.ascontiguousarray(1j * self.omega[:, None, None] * self.compliance)
        tuned = self.device.control == "tuned"
        _operate(
            np.array(self.omega),
            response,
            np.ascontiguousarray(free[first]),
            np.array(scales, float),
            laws,
            tuned,
            out,
        )
        if not np.isfinite(out).all():
            raise InputError(
                f"The linearisation of {self.device.name!r} does not converge in some sea state. Check the units "
                "of its drag and limits, and that its radiation damping is positive."
            )
        *by_link, overrun = np.moveaxis(out[index.ravel()], 2, 0)
        return Operation(*by_link, overrun[..., 0])  # type: ignore[call-arg]


@compiled_exactly
def _invert(matrix: Array, inverse: Array) -> None:
    """Gauss-Jordan with row pivoting, for matrices too small for LAPACK to pay. It spoils `matrix`."""
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            inverse[i, j] = i == j
    for i in range(size):
        for j in range(i + 1, size):
            if abs(matrix[j, i].real) + abs(matrix[j, i].imag) > abs(matrix[i, i].real) + abs(
                matrix[i, i].imag
            ):
                for k in range(size):
                    matrix[i, k], matrix[j, k] = matrix[j, k], matrix[i, k]
                    inverse[i, k], inverse[j, k] = inverse[j, k], inverse[i, k]
        pivot = matrix[i, i].conjugate() * (1 / (matrix[i, i].real ** 2 + matrix[i, i].imag ** 2))
        for k in range(size):
            matrix[i, k] *= pivot
            inverse[i, k] *= pivot
        for j in range(size):
            factor = matrix[j, i] * (i != j)
            for k in range(size):
                matrix[j, k] -= factor * matrix[i, k]
                inverse[j, k] -= factor * inverse[i, k]


@compiled_exactly
def _variances(sea: tuple, damping: Array) -> tuple[Array, Array, Array]:
    """With `damping` on the links: the variances of velocity and displacement, and the former's slope by it."""
    omega, response, free, scale = sea
    size = len(damping)
    velocity, displacement, slope = np.full(size, _STILL), np.full(size, _STILL), np.zeros((size, size))
    system, gain = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    row = np.empty(size, np.complex128)
    for f in range(len(omega)):
        for i in range(size):
            for j in range(size):
                system[i, j] = (i == j) - response[f, i, j] * damping[j]
        _invert(system, gain)  # The links move by gain times their free motion.
        for i in range(size):
            for k in range(size):
                row[k] = 0
                for n in range(size):
                    row[k] += free[f, k, n] * gain[i, n].conjugate()
            for j in range(size):
                covariance = felt = 0j
                for k in range(size):
                    covariance += gain[j, k] * row[k]
                    felt += gain[i, k] * response[f, k, j]
                slope[i, j] += 2 * scale * omega[f] ** 2 * (felt * covariance).real
                if i == j:
                    velocity[i] += scale * omega[f] ** 2 * max(covariance.real, 0.0)
                    displacement[i] += scale * max(covariance.real, 0.0)
    return velocity, displacement, slope


@compiled_exactly
def _settle(sea: tuple, laws: Array, level: float, state: Array) -> float:
    """Linearise with the dampers at exp(`level`) times their own, and return the power [W].

    `state` holds the rows of `Operation`. Its velocities are the first guess, and NaN if there is no solution.
    """
    velocity, stroke, setting, damping, drag = state[0], state[1], state[2], state[3], state[4]
    size = len(velocity)
    change, jacobian, inverse = (
        np.empty(size),
        np.empty((size, size), np.complex128),
        np.empty((size, size), np.complex128),
    )
    setting[:] = laws[0] * math.exp(level)
    reach, last = 2.0, np.zeros(size)
    for _ in range(200):
        for i in range(size):  # change is that of the link's whole damping with ln σ.
            change[i] = drag[i] = laws[1, i] * math.sqrt(8 / math.pi) * velocity[i]
            ratio = min(laws[2, i] / (math.sqrt(2) * setting[i] * velocity[i]), 10.0)
            damping[i] = setting[i] * math.erf(ratio)
            change[i] -= setting[i] * 2 / math.sqrt(math.pi) * ratio * math.exp(-(ratio**2))
        variance, displacement, slope = _variances(sea, damping + drag)
        misfit = np.log(np.sqrt(variance) / velocity)
        if np.abs(misfit).max() < 1e-5:
            velocity[:], stroke[:] = np.sqrt(variance), 2 * np.sqrt(displacement)
            return (damping * variance).sum()
        for i in range(size):
            for j in range(size):
                jacobian[i, j] = (i == j) - slope[i, j] * change[j] / (2 * variance[i])
        _invert(jacobian, inverse)
        step = (inverse.real * misfit).sum(axis=1)
        # A damper near locking makes the equation flat, so steps are bounded, and more tightly after a reversal.
        reach *= 0.5 if (step * last).sum() < 0 else 1.2
        last = step * min(1.0, min(reach, 2.0) / np.abs(step).max())
        velocity *= np.exp(last)
    velocity[:] = np.nan
    return np.nan


@compiled_exactly
def _best_level(sea: tuple, laws: Array, level: float, state: Array) -> float:
    """Climb to the level of most power, by parabolas through three points."""
    for width in (0.7, 0.15):
        low, middle = _settle(sea, laws, level - width, state), _settle(sea, laws, level, state)
        high = _settle(sea, laws, level + width, state)
        for _ in range(40):  # A damper that is always at its limit gains nothing more, and the climb ends.
            if high > middle * (1 + 1e-3 * width) and high >= low:
                level, low, middle = level + width, middle, high
                high = _settle(sea, laws, level + width, state)
            elif low > middle * (1 + 1e-3 * width):
                level, high, middle = level - width, middle, low
                low = _settle(sea, laws, level - width, state)
            else:
                break
        if middle > max(low, high):
            level += width * (high - low) / (2 * (2 * middle - low - high))
    return level


@compiled_exactly
def _overrun(sea: tuple, laws: Array, level: float, state: Array) -> float:
    _settle(sea, laws, level, state)
    return math.log(max((state[1] / laws[3]).max(), 1e-9))


@compiled_exactly
def _keep_stroke(sea: tuple, laws: Array, level: float, state: Array) -> float:
    """Raise the level until the stroke is at its limit, and return `Operation.overrun`."""
    low, at_low = level, _overrun(sea, laws, level, state)
    if not at_low > -0.7:
        return at_low
    high, at_high, full = low, at_low, np.inf
    for attempt in range(12):
        # The level at which each damper whose stroke is limited would be at its full force.
        full = np.where(laws[3] < np.inf, _HOLDING * laws[2] / (laws[0] * state[0]), 0.0).max()
        if attempt and (not at_high > 0 or full < 4 * math.exp(high)):
            break
        high = max(high, math.log(full)) if full < np.inf else high + 3
        at_high = _overrun(sea, laws, high, state)
    least, side = at_high, 0
    if not least <= 0:
        return least
    least = least if full < np.inf else -1.0  # With no limit on force, any stroke can be kept.
    if at_low <= 0:
        return min(least, _overrun(sea, laws, low, state))
    for _ in range(100):  # False position, halving the end that stays (Illinois).
        level = (low * at_high - high * at_low) / (at_high - at_low)
        at = _overrun(sea, laws, level, state)
        if not abs(at) > 1e-5 or high - low < 1e-4:
            return least
        if at > 0:
            at_high /= 2 if side > 0 else 1
            low, at_low, side = level, at, 1
        else:
            at_low /= 2 if side < 0 else 1
            high, at_high, side = level, at, -1
    return np.nan


@compiled_exactly
def _operate(
    omega: Array, response: Array, free: Array, scales: Array, laws: Array, tuned: bool, out: Array
) -> None:
    for case in range(len(free)):
        state, level = np.full(out.shape[2:], 0.1), 0.0
        for rung in range(len(scales)):  # Each scale starts from the answer to the last.
            sea = (omega, response, free[case], scales[rung])
            if tuned and (rung == 0 or laws[1].any() or (laws[2] < np.inf).any()):
                level = _best_level(sea, laws, level, state)
            state[5] = _keep_stroke(sea, laws, level, state)
            out[case, rung] = state
