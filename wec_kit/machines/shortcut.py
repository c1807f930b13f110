"""The fast path's shortcut: from the power of a few linear arrays to how each machine runs in the array.

An array changes the sea that a machine feels. Two numbers measure that change:

- The *exposure* r is the factor on the variance of its dampers' velocity.
- The *period shift* p is ln(r_d / r), where r_d is the factor on the variance of their displacement. So exp(p / 2)
  is the factor on the motion's zero-crossing period. Shadows are deepest in short waves, and lengthen it.

Both are measured against a *baseline* sea. That is the sea state itself, unless the machine stands side-on to it.

1. `ExposureTable`: alone, each machine is linearised in every sea state, at several exposures.
2. `pick_references`: a few of those linear devices are picked to stand for all.
3. `ExposureMeter`: for a layout, the arrays of those references give every device's r and r_d in every sea state.
4. `Shortcut.read`: each machine then runs as the table says that it would alone, in a sea with that r and p.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import TINY, Intake
from wec_kit.interaction.fleet import Fleet
from wec_kit.machines.alone import LoneMachines
from wec_kit.machines.linearise import Operation
from wec_kit.support.checks import Array
from wec_kit.waves.sea import LONE_HARMONICS, Sea

# ln r, for twelve strengths of each sea state. They are closest in the mild shadows where most devices stand.
LOG_EXPOSURES = np.log(2) * np.array([-4, -2.4, -1.5, -1, -0.7, -0.45, -0.2, 0, 0.2, 0.5, 1.2, 3])
OPEN_SEA = int(np.flatnonzero(LOG_EXPOSURES == 0)[0])
ALL_ROUND = 2 * np.pi * np.arange(LONE_HARMONICS) / LONE_HARMONICS  # Directions [rad].
# A machine side-on to the sea feels only its neighbours' waves, which come from all round. So its baseline is
# topped up to this share of what it would take from the sea state spread all round.
_LEAST_BASELINE = 0.1
# The effect of a shift is found from a spectrum that is multiplied by ω to minus this.
_SHIFTING_EXPONENT = 0.1
_LEAST_SHIFT = 1e-4  # A sea of one frequency cannot be shifted.
_MOST_SHIFT = 0.5  # Beyond this a straight line says nothing.
_MOST_EFFECT = 3.0  # The largest slope of ln(power) or of headroom by the shift. A larger one is noise.

_MOST_REFERENCES = 8
_SHELTERED = OPEN_SEA - 2  # The column of a typical shadow, at r = 0.73.
_FREQUENCIES = 12  # At which admittances are compared. They share the year's power evenly.
_MISFIT_PER_TOLERANCE = 12  # A relative error in a neighbour's admittance changes q by a twelfth as much.

_NEGLIGIBLE = 1e-12  # Of the largest power. A sea state that moves a device less leaves its exposure at 1.
_DEEPEST_SHADOW = 1e-9  # The least exposure, since a weighted mean with negative weights could pass zero.
_MOST_SHELTER = 1.0  # In ln r. Beyond this the references' shares are not carried further.
_LEAST_KEPT = 0.5  # Of the first guess. A refinement that took more would no longer be a small one.
_NEIGHBOURS_SHELTER = 0.5  # Those that shade a device are on average half as shaded as it is.


# 1. The table.


class Reading(NamedTuple):
    """The table at some exposures and period shifts, as (sea state, device).

    Attributes
    ----------
    intake
        What the machines take from the sea.
    absorbed_by_exposure
        The derivative of its absorbed power [W] by ln r. That of its headroom is -1.
    absorbed_by_shift
        The derivative of its absorbed power [W] by the shift.
    headroom_by_shift
        The derivative of its headroom by the shift.
    """

    intake: Intake
    absorbed_by_exposure: Array
    absorbed_by_shift: Array
    headroom_by_shift: Array


class _Entries(NamedTuple):
    """What is interpolated: (sea state, kind, exposure), and for the headroom (sea state, kind)."""

    log_absorbed: Array
    log_absorbed_by_shift: Array
    log_drag: Array
    headroom: Array
    headroom_by_shift: Array


class ExposureTable(LoneMachines):
    """Each kind of machine in a `fleet`, alone in every state of a `sea` at each of the `LOG_EXPOSURES`."""

    @cached_property
    def top_up(self) -> Array:
        """How much of each sea state, spread all round, is added to it in a baseline: (sea state, kind)."""
        linear = self.fleet.linear
        own = self.sea.by_state(linear.lone_power(self.sea.omega, self.sea.directions))
        all_round = self.sea.by_state(self._from_all_round(linear.lone_power(self.sea.omega, ALL_ROUND)))
        return np.maximum(_LEAST_BASELINE - (own + TINY) / (all_round + TINY), 0)

    def _from_all_round(self, values: Array) -> Array:
        """The mean of `values` (frequency, direction, ...) over `ALL_ROUND`, at each of the sea's directions."""
        return np.repeat(values.mean(axis=1, keepdims=True), len(self.sea.directions), axis=1)

    def baseline(self, kind: int) -> Array:
        """The baseline seas as a kind of machine feels them: see `Machine`."""
        top_up = self.top_up[:, kind]
        if not top_up.any():
            return self.free(kind)
        in_unit_waves = self._from_all_round(self.machines[kind].free_in_unit_waves(ALL_ROUND))
        return self.free(kind) + top_up[:, None, None, None] * self.sea.by_state_and_frequency(in_unit_waves)

    @cached_property
    def operations(self) -> list[Operation]:
        """Each kind's operation: (sea state, exposure, link)."""
        scales = np.exp(LOG_EXPOSURES)
        return [machine.operate(self.baseline(kind), scales) for kind, machine in enumerate(self.machines)]

    @cached_property
    def _entries(self) -> _Entries:
        by_kind = [self._entries_of(kind) for kind in range(len(self.machines))]
        return _Entries(*(np.stack(entries, axis=1) for entries in zip(*by_kind)))

    def _entries_of(self, kind: int) -> _Entries:
        machine = self.machines[kind]
        operations = self.operations[kind]
        baseline = self.baseline(kind)
        log_absorbed = np.log(operations.absorbed_power + TINY)
        headroom = machine.headroom(baseline)

        shifted, shift = self._shifted(kind, baseline)
        shifted_power = machine.operate(shifted, np.exp(LOG_EXPOSURES)).absorbed_power
        log_absorbed_by_shift = (np.log(shifted_power + TINY) - log_absorbed) / shift[:, None]
        headroom_by_shift = (machine.headroom(shifted) - headroom) / shift
        return _Entries(
            log_absorbed,
            log_absorbed_by_shift.clip(-_MOST_EFFECT, _MOST_EFFECT),
            np.log(operations.drag_power + TINY),
            headroom,
            headroom_by_shift.clip(-_MOST_EFFECT, _MOST_EFFECT),
        )

    def _shifted(self, kind: int, baseline: Array) -> tuple[Array, Array]:
        """The baseline seas weighted towards long waves, at an exposure of 1; and the shift of each."""
        weighting = self.sea.omega**-_SHIFTING_EXPONENT
        velocity = self.power_spectrum(kind, baseline)
        displacement = velocity / self.sea.omega**2
        exposure = velocity @ weighting / velocity.sum(axis=1)
        on_displacement = displacement @ weighting / displacement.sum(axis=1)
        shift = np.maximum(np.log(on_displacement / exposure), _LEAST_SHIFT)
        return baseline * (weighting / exposure[:, None])[..., None, None], shift

    def power_spectrum(self, kind: int, baseline: Array) -> Array:
        """A kind's absorbed power [W] in its `baseline` seas: (sea state, frequency)."""
        operation = self.operations[kind].at(np.s_[:, OPEN_SEA])
        return self.machines[kind].power_spectrum(baseline, operation) + TINY

    def at(self, exposure: Array, shift: Array, kind: Array) -> Reading:
        """Machines of each `kind`, at an `exposure` r and a period `shift` p, both (sea state, device).

        With a and b interpolated in ln r, and a prime for their slope by it, the absorbed power P and headroom h are::

            ln P = a + b p           ∂P/∂ln r = P (a' + b' p)     ∂P/∂p = P b
            h = h₀ - ln r + c p      ∂h/∂ln r = -1                ∂h/∂p = c
        """
        table = self._entries
        place = _Interpolation(np.log(exposure), kind, len(self.machines))
        is_shift_in_range = np.abs(shift) < _MOST_SHIFT
        shift = shift.clip(-_MOST_SHIFT, _MOST_SHIFT)

        log_absorbed, steepness = place.extrapolate(table.log_absorbed)
        by_shift, steepness_by_shift = place.interpolate(table.log_absorbed_by_shift)
        log_drag, _ = place.extrapolate(table.log_drag)
        absorbed = np.exp(log_absorbed + by_shift * shift)
        headroom_by_shift = table.headroom_by_shift[:, kind]
        headroom = table.headroom[:, kind] - place.log_exposure + headroom_by_shift * shift
        return Reading(
            Intake(absorbed, np.exp(log_drag), headroom, self.growth[:, kind]),
            absorbed_by_exposure=absorbed * (steepness + steepness_by_shift * shift),
            absorbed_by_shift=absorbed * by_shift * is_shift_in_range,
            headroom_by_shift=headroom_by_shift * is_shift_in_range,
        )

    def typical(self, kind: int, exposure: Array | None = None) -> Device:
        """The one linear device that stands for a machine over the year, alone or at each state's `exposure`."""
        if exposure is None:
            return super().typical(kind)
        nearest = np.abs(np.log(exposure)[:, None] - LOG_EXPOSURES).argmin(axis=1)
        operation = self.operations[kind].at((np.arange(len(exposure)), nearest))
        return self.machines[kind].device.linear(*self.typical_dampings(operation))


class _Interpolation:
    """Linear interpolation in ln r, for devices of each `kind`, in entries of (sea state, kind, exposure)."""

    def __init__(self, log_exposure: Array, kind: Array, kinds: int) -> None:
        self.log_exposure = log_exposure
        column_below = np.clip(np.searchsorted(LOG_EXPOSURES, log_exposure) - 1, 0, len(LOG_EXPOSURES) - 2)
        state = np.arange(len(log_exposure))[:, None]
        self._flat_index = (state * kinds + kind) * len(LOG_EXPOSURES) + column_below
        self._gap = np.diff(LOG_EXPOSURES)[column_below]
        self._above_column = log_exposure - LOG_EXPOSURES[column_below]

    def extrapolate(self, table: Array) -> tuple[Array, Array]:
        """The value, and its slope by ln r. Beyond the table's ends the line goes on."""
        below = table.take(self._flat_index)
        slope = (table.take(self._flat_index + 1) - below) / self._gap
        return below + slope * self._above_column, slope

    def interpolate(self, table: Array) -> tuple[Array, Array]:
        """As `extrapolate`, but level beyond the table's ends."""
        value, slope = self.extrapolate(table)
        beyond = self.log_exposure - self.log_exposure.clip(LOG_EXPOSURES[0], LOG_EXPOSURES[-1])
        return value - slope * beyond, slope * (beyond == 0)


# 2. The references.


class References(NamedTuple):
    """Linear fleets, and how they are mixed.

    Attributes
    ----------
    fleets
        The references. The first is the year's typical one.
    share
        Each one's weight in each sea state: (fleet, sea state).
    share_by_exposure
        The derivative of `share` by ln r, since sheltered machines have other stand-ins.
    """

    fleets: list[Fleet]
    share: Array
    share_by_exposure: Array


def pick_references(table: ExposureTable, tolerance: float) -> References:
    """As few references as give q to about a `tolerance`.

    A machine's linear stand-in differs in each sea state, and an array for each would take hundreds of solves. But
    a neighbour acts through its admittance, and the admittances of all the stand-ins lie near a line or a plane. So
    a few are picked, and every other is written as a weighted mean of them.
    """
    kinds = range(len(table.machines))
    candidates = [_candidates(table, kind) for kind in kinds]
    admittance = np.hstack([_admittance(table, kind, np.add(*candidates[kind])) for kind in kinds])
    from_typical = (admittance - admittance[0]) / np.linalg.norm(admittance[0])

    power = sum(operations.absorbed_power[:, OPEN_SEA] for operations in table.operations)
    energy = power * table.sea.climate.probability + TINY
    importance = np.r_[0, energy, energy] / (2 * energy.sum())
    picked, shares = _pick_greedily(from_typical, importance, _MISFIT_PER_TOLERANCE * tolerance)

    fleets = []
    for row in picked:
        devices = [
            machine.device.linear(damping[row], drag[row])
            for machine, (damping, drag) in zip(table.machines, candidates)
        ]
        fleets.append(table.fleet.with_kinds(devices))
    in_the_open, sheltered = np.split(shares[:, 1:], 2, axis=1)
    return References(fleets, in_the_open, (sheltered - in_the_open) / LOG_EXPOSURES[_SHELTERED])


def _candidates(table: ExposureTable, kind: int) -> tuple[Array, Array]:
    """Rows of damping and of drag [N s/m]: the year's, then each sea state's, then each one's in a shadow."""
    in_the_open = table.operations[kind].at(np.s_[:, OPEN_SEA])
    sheltered = table.operations[kind].at(np.s_[:, _SHELTERED])
    typical_damping, typical_drag = table.typical_dampings(in_the_open)
    damping = np.vstack([typical_damping, in_the_open.damping, sheltered.damping])
    drag = np.vstack([typical_drag, in_the_open.drag, sheltered.drag])
    return damping, drag


def _admittance(table: ExposureTable, kind: int, damping: Array) -> Array:
    """How the links answer a force, as one real row for each row of `damping` [N s/m]."""
    machine = table.machines[kind]
    power = table.sea.climate.probability @ table.power_spectrum(kind, table.baseline(kind))
    even_shares = (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    bare = machine.admittance[np.searchsorted(power.cumsum() / power.sum(), even_shares)]
    held = np.linalg.solve(np.eye(damping.shape[1]) + bare * damping[:, None, None], bare)
    # Slides and turns are put on one scale by the inertia that each link feels.
    weights = machine.links.weights
    mobility = np.einsum("li,ij,lj->l", weights, np.linalg.pinv(machine.device.mass), weights) + TINY
    scaled = held / np.sqrt(np.outer(mobility, mobility))
    return scaled.reshape(len(damping), -1).view(float)


def _pick_greedily(points: Array, importance: Array, most_misfit: float) -> tuple[list[int], Array]:
    """Rows of `points` whose weighted means come near to all, and those weights (picked, row). Row 0 is zero."""
    picked = [0]
    weights = np.zeros((0, len(points)))
    misfit = points
    while len(picked) < _MOST_REFERENCES:
        errors = importance * (misfit**2).sum(axis=1)
        if errors.sum() <= most_misfit**2:
            break
        picked.append(int(errors.argmax()))
        directions = points[picked[1:]]
        weights = np.linalg.lstsq(directions.T, points.T)[0]
        misfit = points - weights.T @ directions
    return picked, np.vstack([1 - weights.sum(axis=0), weights])


# 3. The exposures.


class Exposure(NamedTuple):
    """r as (sea state, device), and the derivative of ln r by each reference's sum: (fleet, state, device)."""

    value: Array
    slope: Array


class ExposureMeter:
    """Measures exposures in a `sea`, with the frequencies weighed as ω to an `exponent` times the power.

    A damper's power weighs them as its velocity does, so 0 gives the exposure of velocity, and -2 that of
    displacement.
    """

    def __init__(self, table: ExposureTable, references: References, sea: Sea, exponent: int) -> None:
        self._sea = sea
        self._weighting = sea.omega[:, None, None] ** exponent
        self._share = references.share[..., None]
        self._share_by_exposure = references.share_by_exposure[..., None]
        baselines = []
        for fleet in references.fleets:
            own = fleet.lone_power(sea.omega, sea.directions)
            all_round = fleet.lone_power(sea.omega, ALL_ROUND).mean(axis=1, keepdims=True)
            topping = table.top_up * self._sum(np.broadcast_to(all_round, own.shape))
            baselines.append(self._sum(own) + topping)
        self._floor = _NEGLIGIBLE * np.max(baselines) + TINY
        self._baselines = np.array(baselines) + self._floor

    def _sum(self, response: Array) -> Array:
        return self._sea.by_state(self._weighting * response)

    def measure(self, responses: list[Array], kind: Array) -> Exposure:
        """The exposures (L3), from each reference array's power in unit waves (frequency, direction, device).

        Reference k gives a sum Sₖ, and the `ratios` ρₖ = Sₖ / baselineₖ. Its share is wₖ, with the slope w'ₖ by ln r::

            r₀ = Σ wₖ ρₖ             the first guess, which has every neighbour in the open sea
            s = ½ ln r₀              the neighbours' own shelter, which changes their stand-ins
            r = r₀ + s Σ w'ₖ ρₖ

            ∂r/∂ρₖ = wₖ (1 + ∂s/∂r₀ · Σ w'ⱼ ρⱼ) + s w'ₖ,    with ∂s/∂r₀ = ½ / r₀
            ∂ln r/∂Sₖ = ∂r/∂ρₖ / (baselineₖ r)

        A quantity that is clipped has no slope.
        """
        baselines = self._baselines[..., kind]
        ratios = (np.array([self._sum(response) for response in responses]) + self._floor) / baselines
        mixed = (self._share * ratios).sum(axis=0)
        first_guess = np.maximum(mixed, _DEEPEST_SHADOW)
        guess_by_ratio = self._share * (mixed > _DEEPEST_SHADOW)

        shelter = np.log(first_guess)
        neighbours_shelter = _NEIGHBOURS_SHELTER * shelter.clip(-_MOST_SHELTER, _MOST_SHELTER)
        change_by_shelter = (self._share_by_exposure * ratios).sum(axis=0)
        refined = first_guess + neighbours_shelter * change_by_shelter
        shelter_by_guess = _NEIGHBOURS_SHELTER * (np.abs(shelter) < _MOST_SHELTER) / first_guess
        through_guess = guess_by_ratio * (1 + shelter_by_guess * change_by_shelter)
        refined_by_ratio = through_guess + neighbours_shelter * self._share_by_exposure

        is_modest = refined > _LEAST_KEPT * first_guess
        exposure = np.where(is_modest, refined, _LEAST_KEPT * first_guess)
        by_ratio = np.where(is_modest, refined_by_ratio, _LEAST_KEPT * guess_by_ratio)
        return Exposure(exposure, by_ratio / (baselines * exposure))

    def weights(self, by_sum: Array) -> Array:
        """Turn a derivative by one reference's sum (sea state, device) into one by its power in unit waves."""
        return self._weighting * self._sea.weights_by_device(by_sum)


# 4. The steps together.


class LocalSeas(NamedTuple):
    """The exposure of each device's velocity, and of its displacement."""

    velocity: Exposure
    displacement: Exposure

    @property
    def shift(self) -> Array:
        """The period shift p."""
        return np.log(self.displacement.value / self.velocity.value)


class Shortcut:
    """The shortcut in one `sea`. Whoever uses it solves the arrays of its `fleets`, and passes their `responses`.

    A response is the power in unit waves: (frequency, direction, device).
    """

    def __init__(self, table: ExposureTable, sea: Sea, tolerance: float) -> None:
        references = pick_references(table, tolerance)
        self.table = table
        self.fleets = references.fleets
        self.velocity = ExposureMeter(table, references, sea, exponent=0)
        self.displacement = ExposureMeter(table, references, sea, exponent=-2)

    def local_seas(self, responses: list[Array], kind: Array) -> LocalSeas:
        """What the array does to the sea of each device."""
        return LocalSeas(self.velocity.measure(responses, kind), self.displacement.measure(responses, kind))

    def read(self, seas: LocalSeas, kind: Array, factor: Array | float = 1.0) -> Reading:
        """How the machines run in those `seas`, with their variance multiplied by a `factor`."""
        return self.table.at(factor * seas.velocity.value, seas.shift, kind)
