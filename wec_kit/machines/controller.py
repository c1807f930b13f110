"""One machine, and how it sets its dampers in a sea: to the best power if it is tuned, then up to keep its stroke.

The dampers are scaled together. Their *level* is the logarithm of that scale, so the device's own is level 0.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.optimize.elementwise import find_root

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import jacobi_anger
from wec_kit.machines.linearise import STILL, Linearisation, NoSolution, Operation
from wec_kit.support.checks import Array, InputError

_SAME_SEA = 10  # Decimals to which two seas agree if they differ only by rounding.

_SCANNED_LEVELS = np.arange(-4, 4.1, 0.5)  # About the natural one. The best linear damper lies among them.
_PROBE = 0.2  # The distance between the three levels through which a parabola is laid.
_LONGEST_CLIMB = 1.0  # In level, for one parabola.
_AT_THE_TOP = 0.02  # A shorter step than this leaves the level right to its square.
_MOST_PARABOLAS = 30
# Linearisation overstates the power of a damper that is always at its limit by about this share. Tuning
# discounts that, so it does not climb for ever after a gain that is not there.
SATURATION_DISCOUNT = 0.05
_HOLDING = 9.0  # Levels above the natural one: the damper is locked, or else always at its force limit.
_FURTHEST_HEADROOM = 20.0  # Waves 20,000 times as high, or as low, as the sea's own.
_ROOT_TOLERANCES = {"xatol": 1e-5, "fatol": 1e-5}


class Machine:
    """A device at the frequencies `omega` [rad/s], with the dampers and the drag taken off its links.

    A sea is given to it as `free`: the covariance [m²] of the displacement that the links would have, were
    nothing holding them, in each band of frequency. Its shape is (sea, frequency, link, link).

    Attributes
    ----------
    admittance
        The links' velocity per force on them [m/(N s)]: (frequency, link, link).
    """

    def __init__(self, device: Device, omega: Array) -> None:
        self.device = device
        self.links = device.links
        self.omega = omega
        self._bare = undamped(device)
        added_mass = device.hydrodynamics.interpolate("added_mass", omega)
        damping = device.hydrodynamics.interpolate("damping", omega)
        impedance = self._bare.impedance(omega[:, None, None], added_mass, damping)
        compliance = self.links.weights @ np.linalg.inv(impedance) @ self.links.weights.T
        self.admittance = -1j * omega[:, None, None] * compliance

    def free_in_unit_waves(self, directions: Array) -> Array:
        """`free` for waves of 1 m, (frequency, direction, link, link), with `directions` [rad] from its x axis."""
        plane_waves = jacobi_anger(self.device.hydrodynamics.order, directions)
        motion = self.links.weights @ self._bare.plane_wave_motion(self.omega) @ plane_waves
        return np.einsum("fid,fjd->fdij", motion, motion.conj()) / 2

    def gain(self, damping: Array) -> Array:
        """The links' motion per free motion, for each row of `damping` [N s/m]: (row, frequency, link, link)."""
        return np.linalg.inv(np.eye(len(self.links.weights)) + self.admittance * damping[:, None, None])

    def power_spectrum(self, free: Array, operation: Operation) -> Array:
        """The dampers' power [W] by (sea, frequency), for each sea's `operation`."""
        gain = self.gain(operation.damping + operation.drag)
        variance = ((gain @ free) * gain.conj()).sum(axis=-1).real
        return self.omega**2 * (variance * operation.damping[:, None]).sum(axis=-1)

    def operate(self, free: Array, scales: Array) -> Operation:
        """The operation (sea, scale, link) in each sea, with its variance multiplied by each of `scales`.

        Where the force cannot keep the stroke, this is the machine holding as hard as it can.
        """
        distinct, which = _distinct_seas(free)
        sea = np.repeat(np.arange(len(distinct)), len(scales))
        scale = np.tile(scales, len(distinct))
        cases = np.arange(len(sea))
        natural = self.natural_level(distinct)[sea]
        linearisation = self._linearisation(distinct, sea)
        level = np.zeros(len(cases))
        with self._named_failure():
            if self.device.control == "tuned" and self.links.damping.any():
                level = _best_level(linearisation, cases, scale, natural)
            if np.isfinite(self.links.max_stroke).any():
                level = _level_within_stroke(linearisation, cases, scale, level, natural + _HOLDING)
            found = linearisation.settle(cases, scale, level)
        return found.at(which[:, None] * len(scales) + np.arange(len(scales)))

    def headroom(self, free: Array) -> Array:
        """The logarithm of the factor by which each sea's variance may grow before the machine is parked."""
        if np.isinf(self.links.max_stroke).all():
            return np.full(len(free), _FURTHEST_HEADROOM)
        distinct, which = _distinct_seas(free)
        cases = np.arange(len(distinct))
        linearisation = self._linearisation(distinct, cases)
        holding = self.natural_level(distinct) + _HOLDING

        def overrun(log_scale: Array, cases: Array) -> Array:
            return _overrun(linearisation, cases, np.exp(log_scale), holding[cases])

        furthest = np.full(len(cases), _FURTHEST_HEADROOM)
        with self._named_failure():
            return _root_between(overrun, -furthest, furthest, cases)[which]

    def natural_level(self, free: Array) -> Array:
        """For each sea, the level at which a damper's impedance equals its link's.

        It moves with the device's own dampers, so that the controller does not depend on where they start.
        """
        has_damper = self.links.damping > 0
        if not has_damper.any():
            return np.zeros(len(free))
        own_admittance = np.abs(np.einsum("fii->fi", self.admittance))[:, has_damper]
        # The variance of the waves' force on a link, which has no peak at the link's own resonance.
        forcing = (
            np.einsum("sfii->sfi", free).real[..., has_damper] * (self.omega[:, None] / own_admittance) ** 2
        )
        forcing = forcing + STILL
        hold = np.log(own_admittance * self.links.damping[has_damper] + STILL)
        return -np.average(np.broadcast_to(hold, forcing.shape), axis=1, weights=forcing).mean(axis=1)

    def _linearisation(self, free: Array, sea: Array) -> Linearisation:
        admittance = np.ascontiguousarray(np.moveaxis(self.admittance, 0, -1))
        frequency_last = np.ascontiguousarray(np.moveaxis(free, 1, -1))
        return Linearisation(self.links, self.omega, admittance, frequency_last, sea)

    @contextmanager
    def _named_failure(self) -> Iterator[None]:
        try:
            yield
        except NoSolution:
            raise InputError(
                f"The linearisation of {self.device.name!r} does not converge in some sea state. Check the units "
                "of its drag and limits, and that its radiation damping is positive."
            ) from None


def undamped(device: Device) -> Device:
    """The device with no dampers and no drag."""
    return device.linear(np.zeros(len(device.links.weights)))


def _distinct_seas(free: Array) -> tuple[Array, Array]:
    """The seas that differ, and each sea's index among them. A round device cannot tell directions apart."""
    rows = np.ascontiguousarray(free).reshape(len(free), -1).view(float)
    size = np.abs(rows).max(axis=1, keepdims=True) + STILL
    rounded = np.hstack([np.log(size), rows / size]).round(_SAME_SEA)
    rounded += 0.0  # This turns -0.0 into 0.0.
    as_bytes = rounded.view((np.void, rounded.strides[0])).ravel()  # Whole rows sort far faster in this form.
    _, first, which = np.unique(as_bytes, return_index=True, return_inverse=True)
    return free[first], which


def _best_level(linearisation: Linearisation, cases: Array, scale: Array, natural: Array) -> Array:
    """Climb from the best linear damper to the most power, by parabolas through three levels."""
    level = _best_linear_level(linearisation, cases, scale, natural)
    climbing = cases
    for _ in range(_MOST_PARABOLAS):
        below, middle, above = (
            _merit(linearisation.settle(climbing, scale[climbing], level[climbing] + offset))
            for offset in (-_PROBE, 0, _PROBE)
        )
        # Central differences: f' = (f₊ - f₋) / 2h, and -f'' = (2f - f₊ - f₋) / h². The top is at -f' / f''.
        slope = (above - below) / (2 * _PROBE)
        curvature = (2 * middle - above - below) / _PROBE**2
        # Where the parabola has no top, or a distant one, the step is the longest.
        step = slope / np.maximum(curvature, np.abs(slope) / _LONGEST_CLIMB + 1e-9)
        level[climbing] += step
        climbing = climbing[np.abs(step) > _AT_THE_TOP]
        if not len(climbing):
            break
    return level


def _merit(operation: Operation) -> Array:
    power = operation.absorbed_power + np.finfo(float).tiny
    return np.log(power) - SATURATION_DISCOUNT * operation.saturated_share


def _best_linear_level(linearisation: Linearisation, cases: Array, scale: Array, natural: Array) -> Array:
    """The best of the scanned levels, were there no drag and no force limit."""
    powers = []
    for offset in _SCANNED_LEVELS:
        setting = np.exp(natural + offset)[:, None] * linearisation.links.damping
        powers.append((setting * linearisation.motion(cases, scale, setting).velocity).sum(axis=1))
    return natural + _SCANNED_LEVELS[np.argmax(powers, axis=0)]


def _level_within_stroke(
    linearisation: Linearisation, cases: Array, scale: Array, level: Array, holding: Array
) -> Array:
    """The least level from `level` up that keeps the stroke; or the `holding` one, if none does."""

    def room(level: Array, cases: Array) -> Array:
        return -_overrun(linearisation, cases, scale[cases], level)

    too_far = cases[room(level, cases) < 0]
    level = level.copy()
    level[too_far] = _root_between(room, level[too_far], np.maximum(holding, level)[too_far], too_far)
    return level


def _overrun(linearisation: Linearisation, cases: Array, scale: Array, level: Array) -> Array:
    """The logarithm of the stroke over its limit, for the damper that is worst off."""
    stroke = linearisation.settle(cases, scale, level).stroke
    return np.log((stroke / linearisation.links.max_stroke).max(axis=1))


def _root_between(rising: Callable[[Array, Array], Array], low: Array, high: Array, cases: Array) -> Array:
    """Where a `rising` function of each case passes zero. If it does not, the end at which it is nearer."""
    if not len(cases):
        return low
    found = find_root(rising, (low, high), args=(cases,), tolerances=_ROOT_TOLERANCES)
    at_low, at_high = found.f_bracket
    has_no_root = (at_low > 0) == (at_high > 0)
    if not (found.success | has_no_root).all():
        raise NoSolution
    return np.where(found.success, found.x, np.where(at_high > 0, low, high))
