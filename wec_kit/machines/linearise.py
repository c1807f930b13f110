"""Statistical linearisation: the linear dampers that stand for a machine's drag and force limit in a given sea.

For a Gaussian velocity of standard deviation σ, each law is replaced by the damper that takes the same mean power
(Roberts and Spanos, 1990). The drag is that of Morison et al. (1950). These are L1 and L2 of docs/machines.md::

    (L1)  drag |v| v            ->  drag √(8/π) σ
    (L2)  C v, clipped at ±F    ->  C erf(F / (√2 C σ))

σ depends on those dampers in turn, so Newton's method finds the two together. Left free, the links would move by
x₀. Dampers b hold them to x = G x₀, with the gain G = (I + Y b)⁻¹, where Y is the links' admittance.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erf

from wec_kit.device.links import Links
from wec_kit.support.checks import Array
from wec_kit.support.compilation import compiled, inlined

STILL = 1e-24  # Is added to each variance, so that a link at rest has a logarithm.

# The mean of |v|³ over the 3/2 power of the mean of |v|², for Gaussian motion along a line and round a circle.
_ALONG_A_LINE = np.sqrt(8 / np.pi)
_ROUND_A_CIRCLE = 3 * np.sqrt(np.pi) / 4
_NEVER_REACHED = 10.0  # A force limit this many times √2 C σ. It stands in for infinity.
_NO_DAMPING = 1e-30  # [N s/m] on a link that nothing resists, so that it has a logarithm.
_FIRST_VARIANCE = 0.01  # [m²/s²]: where the search for the velocity starts.
_TOLERANCE = 1e-5  # In the logarithm of each damping.
_LONGEST_STEP = 2.0  # Likewise. A damper near locking makes the equation flat, and Newton's step too long.
_CAUTION = 0.5  # The longest step shrinks by this when the steps reverse,
_BOLDNESS = 1.2  # and otherwise grows back by this.
_MOST_STEPS = 200


# The motion, with given linear dampers. Frequency is the last axis, so that the innermost loops are long.


class Variances(NamedTuple):
    """The links' motion in each of some cases.

    Attributes
    ----------
    covariance
        Of the velocities [m²/s²]: (case, link, link).
    displacement
        The variance of displacement [m²]: (case, link).
    slope
        The derivative of each link's variance of velocity by each link's damping: (case, link, link).
    """

    covariance: Array
    displacement: Array
    slope: Array

    @property
    def velocity(self) -> Array:
        """The variance of velocity [m²/s²]: (case, link)."""
        return np.maximum(np.einsum("cii->ci", self.covariance), 0) + STILL


def variances(
    omega: Array, admittance: Array, free: Array, sea: Array, scale: Array, damping: Array
) -> Variances:
    """The motion in each case: a `sea`, times a `scale` of its variance, with a row of `damping` [N s/m].

    Parameters
    ----------
    omega
        Frequencies [rad/s].
    admittance
        The links' velocity per force: (link, link, frequency).
    free
        The covariance [m²] of their free displacement in each band: (sea, link, link, frequency).
    sea
        Each case's index into `free`.
    scale
        Each case's factor on `free`.
    damping
        (case, link).
    """
    cases, links = damping.shape
    covariance = np.empty((cases, links, links))
    displacement = np.empty((cases, links))
    slope = np.empty((cases, links, links))
    work = np.empty((4, *admittance.shape), complex)
    damping = np.ascontiguousarray(damping)
    _sum_over_frequency(omega**2, admittance, free, sea, damping, work, covariance, displacement, slope)
    factor = scale[:, None, None]
    displacement = np.maximum(scale[:, None] * displacement, 0) + STILL
    return Variances(factor * covariance, displacement, factor * slope)


@compiled
def _sum_over_frequency(
    omega_squared: Array,
    admittance: Array,
    free: Array,
    sea: Array,
    damping: Array,
    work: Array,
    covariance: Array,
    displacement: Array,
    slope: Array,
) -> None:
    """The covariance is X = G S Gᴴ, with S = `free`. Since ∂G/∂bⱼ = -G Y eⱼ eⱼᵀ G, the `slope` is::

    ∂σᵢ²/∂bⱼ = -2 Σ ω² Re (G Y)ᵢⱼ Xⱼᵢ
    """
    links, _, frequencies = admittance.shape
    gain = work[0]
    held = work[1]  # G Y: the admittance with the dampers on.
    half = work[2]  # G S, of the covariance G S Gᴴ.
    motion = work[3]
    for case in range(len(sea)):
        _find_gain(admittance, damping[case], gain)
        _multiply(gain, admittance, held)
        _multiply(gain, free[sea[case]], half)
        _multiply_by_adjoint(half, gain, motion)
        for i in range(links):
            total = 0.0
            for f in range(frequencies):
                total += motion[i, i, f].real
            displacement[case, i] = total
            for j in range(links):
                shared = 0.0
                change = 0.0
                for f in range(frequencies):
                    shared += omega_squared[f] * motion[i, j, f].real
                    change += omega_squared[f] * (held[i, j, f] * motion[j, i, f]).real
                covariance[case, i, j] = shared
                slope[case, i, j] = -2 * change


@inlined
def _find_gain(admittance: Array, damping: Array, gain: Array) -> None:
    """(I + Y b)⁻¹ by Gauss-Jordan in place. The water only takes energy away, so no pivot is ever small."""
    links, _, frequencies = admittance.shape
    for i in range(links):
        for j in range(links):
            for f in range(frequencies):
                gain[i, j, f] = (i == j) + admittance[i, j, f] * damping[j]
    for pivot in range(links):
        for f in range(frequencies):
            entry = gain[pivot, pivot, f]
            gain[pivot, pivot, f] = entry.conjugate() * (1 / (entry.real**2 + entry.imag**2))
        for j in range(links):
            if j != pivot:
                for f in range(frequencies):
                    gain[pivot, j, f] *= gain[pivot, pivot, f]
        for i in range(links):
            if i == pivot:
                continue
            for j in range(links):
                if j != pivot:
                    for f in range(frequencies):
                        gain[i, j, f] -= gain[i, pivot, f] * gain[pivot, j, f]
            for f in range(frequencies):
                gain[i, pivot, f] *= -gain[pivot, pivot, f]


@inlined
def _multiply(left: Array, right: Array, product: Array) -> None:
    links, _, frequencies = left.shape
    for i in range(links):
        for j in range(links):
            for f in range(frequencies):
                product[i, j, f] = left[i, 0, f] * right[0, j, f]
            for k in range(1, links):
                for f in range(frequencies):
                    product[i, j, f] += left[i, k, f] * right[k, j, f]


@inlined
def _multiply_by_adjoint(left: Array, right: Array, product: Array) -> None:
    links, _, frequencies = left.shape
    for i in range(links):
        for j in range(links):
            for f in range(frequencies):
                product[i, j, f] = left[i, 0, f] * right[j, 0, f].conjugate()
            for k in range(1, links):
                for f in range(frequencies):
                    product[i, j, f] += left[i, k, f] * right[j, k, f].conjugate()


# The dampers, for a given motion; and the two together.


class NoSolution(ArithmeticError):
    """The dampers and the motion do not come to agree."""


class Operation(NamedTuple):
    """How a machine runs in some seas. The last axis of each array is that of its links.

    Attributes
    ----------
    velocity
        The standard deviation of velocity [m/s].
    stroke
        Twice the standard deviation of displacement [m].
    setting
        The damper's C [N s/m].
    damping
        The linear damping [N s/m] that stands for the damper.
    drag
        The linear damping [N s/m] that stands for the drag.
    """

    velocity: Array
    stroke: Array
    setting: Array
    damping: Array
    drag: Array

    @property
    def absorbed_power(self) -> Array:
        """What all the dampers take [W]."""
        return (self.damping * self.velocity**2).sum(axis=-1)

    @property
    def drag_power(self) -> Array:
        """What drag takes [W]."""
        return (self.drag * self.velocity**2).sum(axis=-1)

    @property
    def displacement_variance(self) -> Array:
        """Of each link [m²]."""
        return (self.stroke / 2) ** 2

    @property
    def saturated_share(self) -> Array:
        """The share of the time that the dampers are at their force limits, each counted by its power."""
        # L2's erf is also the probability that the force is under its limit.
        under_limit = np.divide(
            self.damping, self.setting, np.ones_like(self.damping), where=self.setting > 0
        )
        power = self.damping * self.velocity**2
        return ((1 - under_limit) * power).sum(axis=-1) / np.maximum(power.sum(axis=-1), np.finfo(float).tiny)

    def at(self, index: object) -> "Operation":
        """The operation in the seas that `index` picks."""
        return Operation(*(each[index] for each in self))  # type: ignore[call-overload]


class _Law(NamedTuple):
    """A linear damping (case, link), and its derivative by the variance of each velocity (case, link, link)."""

    damping: Array
    slope: Array


class Linearisation:
    """One machine in many cases at once. A case is one of the `free` seas, times a scale of its variance.

    Each case starts from its last answer, since a controller asks again and again with settings close together.
    The arguments are those of `variances`; `sea` has each case's index into `free`.
    """

    def __init__(self, links: Links, omega: Array, admittance: Array, free: Array, sea: Array) -> None:
        self.links = links
        self._omega = omega
        self._admittance = admittance
        self._free = free
        self._sea = sea
        self._last_variance = np.full((len(sea), len(links.weights)), _FIRST_VARIANCE)
        self._last_drag = np.tile(links.drag * np.sqrt(_FIRST_VARIANCE), (len(sea), 1))

    def motion(self, cases: Array, scale: Array, damping: Array) -> Variances:
        """The motion in some `cases`, with linear dampers [N s/m] on the links."""
        return variances(self._omega, self._admittance, self._free, self._sea[cases], scale, damping)

    def settle(self, cases: Array, scale: Array, level: Array) -> Operation:
        """The operation in some `cases`, with the dampers set to exp(`level`) times the device's own."""
        setting = np.exp(level)[:, None] * self.links.damping
        damper = _damper_law(self.links, setting, self._last_variance[cases])
        total = damper.damping + self._last_drag[cases] + _NO_DAMPING
        result = Operation(*np.empty((len(Operation._fields), *setting.shape)))

        unsettled = np.arange(len(cases))
        reach = np.full(len(cases), _LONGEST_STEP)
        last_step = np.zeros_like(setting)
        for _ in range(_MOST_STEPS):
            motion = self.motion(cases[unsettled], scale[unsettled], total[unsettled])
            damper = _damper_law(self.links, setting[unsettled], motion.velocity)
            drag = _drag_law(self.links, motion)
            velocity = np.sqrt(motion.velocity)
            stroke = 2 * np.sqrt(motion.displacement)
            for kept, found in zip(
                result, (velocity, stroke, setting[unsettled], damper.damping, drag.damping)
            ):
                kept[unsettled] = found

            wanted = damper.damping + drag.damping + _NO_DAMPING
            misfit = np.log(wanted / total[unsettled])
            is_settled = np.abs(misfit).max(axis=1, initial=0) < _TOLERANCE
            if is_settled.all():
                self._last_variance[cases] = result.velocity**2
                self._last_drag[cases] = result.drag
                return result

            # ∂ln(wantedᵢ)/∂ln(totalⱼ) = Σₖ ∂wantedᵢ/∂σₖ² · ∂σₖ²/∂totalⱼ · totalⱼ / wantedᵢ
            feedback = (damper.slope + drag.slope) @ motion.slope * total[unsettled, None] / wanted[..., None]
            step = _newton_step(feedback[~is_settled], misfit[~is_settled])
            unsettled = unsettled[~is_settled]
            has_reversed = (step * last_step[unsettled]).sum(axis=1) < 0
            reach[unsettled] = np.minimum(
                reach[unsettled] * np.where(has_reversed, _CAUTION, _BOLDNESS), _LONGEST_STEP
            )
            shortening = np.minimum(reach[unsettled] / np.abs(step).max(axis=1), 1)
            last_step[unsettled] = shortening[:, None] * step
            total[unsettled] *= np.exp(last_step[unsettled])
        raise NoSolution


def _newton_step(feedback: Array, misfit: Array) -> Array:
    """Solve (I - feedback) step = misfit."""
    links = misfit.shape[1]
    # A damper that is all but locked feeds back in full. The nudge keeps that from dividing by zero.
    system = (1 + 1e-9) * np.eye(links) - feedback
    if links == 1:  # Far quicker than LAPACK, case by case.
        return misfit / system[:, 0]
    return np.linalg.solve(system, misfit[..., None])[..., 0]


def _damper_law(links: Links, setting: Array, variance: Array) -> _Law:
    """L2. With u = F / (√2 C σ), it is b = C erf(u), and ∂b/∂σ² = -C u exp(-u²) / (√π σ²)."""
    typical_force = np.sqrt(2 * variance) * (setting + _NO_DAMPING)
    limit = np.minimum(links.max_force / typical_force, _NEVER_REACHED)
    by_own_variance = -setting * limit * np.exp(-(limit**2)) / (np.sqrt(np.pi) * variance)
    return _Law(setting * erf(limit), by_own_variance[..., None] * np.eye(len(links.weights)))


def _drag_law(links: Links, motion: Variances) -> _Law:
    """L1, for links alone and in pairs.

    With u = ∛drag · v on each link, a pair's drag takes the power |u|³, whichever way u points. So b is in
    proportion to √s, where s is the mean of |u|², and ∂b/∂σ² = b / (2 s) · ∂s/∂σ². The slope leaves out the change
    of `roundness`, which only slows Newton's method.
    """
    own = np.arange(len(links.weights))
    is_paired = links.partner != own
    weight = links.drag ** (2 / 3)
    # The mean of |u|² is this matrix times the links' variances.
    pooling = (np.eye(len(own)) + is_paired[:, None] * np.eye(len(own))[links.partner]) * weight
    variance = motion.velocity
    mean_square = variance @ pooling.T + np.finfo(float).tiny

    determinant = variance * variance[:, links.partner] - motion.covariance[:, own, links.partner] ** 2
    scaled = is_paired * weight * weight[links.partner] * determinant
    roundness = np.clip(4 * (scaled / mean_square) / mean_square, 0, 1)  # 0 along a line; 1 round a circle.
    # Between the two, this straight line is within 0.4 % of the elliptic integral.
    factor = _ALONG_A_LINE + roundness * (_ROUND_A_CIRCLE - _ALONG_A_LINE)
    damping = weight * factor * np.sqrt(mean_square)
    return _Law(damping, (damping / (2 * mean_square))[..., None] * pooling)
