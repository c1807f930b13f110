"""The fast path's table: each machine alone in every sea state, made stronger and weaker by rungs.

An array changes the sea that a machine feels. The table is read by two measures of that change:

- The *exposure* r is the factor on the variance of its dampers' velocity.
- The *tilt* is the logarithm of a further factor on the variance of its displacement. Shadows are deepest in
  short waves, so they take less of the stroke than of the velocity.

Both are measured against a *yardstick* sea. That is the sea state itself, unless the machine stands side-on to it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import TINY, Intake
from wec_kit.machines.linearise import Operation
from wec_kit.machines.lone import LoneMachines
from wec_kit.support.checks import Array
from wec_kit.waves.sea import LONE_HARMONICS

# ln r, for twelve strengths of each sea state. The rungs are closest in the mild shadows where most devices stand.
RUNGS = np.log(2) * np.array([-4, -2.4, -1.5, -1, -0.7, -0.45, -0.2, 0, 0.2, 0.5, 1.2, 3])
OPEN_SEA = int(np.flatnonzero(RUNGS == 0)[0])
ALL_ROUND = 2 * np.pi * np.arange(LONE_HARMONICS) / LONE_HARMONICS  # Directions [rad].
# A machine side-on to the sea feels only its neighbours' waves, which come from all round. So its yardstick is
# topped up to this share of what it would take from the sea state spread all round.
_LEAST_YARDSTICK = 0.1
_TILTING_EXPONENT = 0.1  # The effect of tilt is found from a spectrum that is multiplied by ω to minus this.
_LEAST_TILT = 1e-4  # A sea of one frequency cannot be tilted.
_MOST_TILT = 0.5  # Beyond this a straight line says nothing.
_MOST_EFFECT = 3.0  # The largest slope of ln(power) or of headroom by the tilt. A larger one is noise.


class Reading(NamedTuple):
    """The ladder at some exposures and tilts, as (sea state, device).

    Attributes
    ----------
    intake
        What the machines take from the sea.
    absorbed_by_exposure
        The derivative of its absorbed power [W] by ln r. That of its headroom is -1.
    absorbed_by_tilt
        The derivative of its absorbed power [W] by the tilt.
    headroom_by_tilt
        The derivative of its headroom by the tilt.
    """

    intake: Intake
    absorbed_by_exposure: Array
    absorbed_by_tilt: Array
    headroom_by_tilt: Array


class _Table(NamedTuple):
    """What is kept of the rungs: (sea state, kind, rung), and for the headroom (sea state, kind)."""

    log_absorbed: Array
    log_absorbed_by_tilt: Array
    log_drag: Array
    headroom: Array
    headroom_by_tilt: Array


class Ladder(LoneMachines):
    """Each kind of machine in a `fleet`, alone in every state of a `sea` and on every rung."""

    @cached_property
    def top_up(self) -> Array:
        """How much of each sea state, spread all round, is added to it in a yardstick: (sea state, kind)."""
        linear = self.fleet.linear
        own = self.sea.by_state(linear.lone_power(self.sea.omega, self.sea.directions))
        all_round = self.sea.by_state(self._from_all_round(linear.lone_power(self.sea.omega, ALL_ROUND)))
        return np.maximum(_LEAST_YARDSTICK - (own + TINY) / (all_round + TINY), 0)

    def _from_all_round(self, values: Array) -> Array:
        """The mean of `values` (frequency, direction, ...) over `ALL_ROUND`, at each of the sea's directions."""
        return np.repeat(values.mean(axis=1, keepdims=True), len(self.sea.directions), axis=1)

    def yardstick(self, kind: int) -> Array:
        """The yardstick seas as a kind of machine feels them: see `Machine`."""
        top_up = self.top_up[:, kind]
        if not top_up.any():
            return self.free(kind)
        in_unit_waves = self._from_all_round(self.machines[kind].free_in_unit_waves(ALL_ROUND))
        return self.free(kind) + top_up[:, None, None, None] * self.sea.by_state_and_frequency(in_unit_waves)

    @cached_property
    def rungs(self) -> list[Operation]:
        """Each kind's operation: (sea state, rung, link)."""
        scales = np.exp(RUNGS)
        return [machine.operate(self.yardstick(kind), scales) for kind, machine in enumerate(self.machines)]

    @cached_property
    def _table(self) -> _Table:
        by_kind = [self._table_of(kind) for kind in range(len(self.machines))]
        return _Table(*(np.stack(entries, axis=1) for entries in zip(*by_kind)))

    def _table_of(self, kind: int) -> _Table:
        machine = self.machines[kind]
        rungs = self.rungs[kind]
        yardstick = self.yardstick(kind)
        log_absorbed = np.log(rungs.absorbed_power + TINY)
        headroom = machine.headroom(yardstick)

        tilted, tilt = self._tilted(kind, yardstick)
        tilted_power = machine.operate(tilted, np.exp(RUNGS)).absorbed_power
        log_absorbed_by_tilt = (np.log(tilted_power + TINY) - log_absorbed) / tilt[:, None]
        headroom_by_tilt = (machine.headroom(tilted) - headroom) / tilt
        return _Table(
            log_absorbed,
            log_absorbed_by_tilt.clip(-_MOST_EFFECT, _MOST_EFFECT),
            np.log(rungs.drag_power + TINY),
            headroom,
            headroom_by_tilt.clip(-_MOST_EFFECT, _MOST_EFFECT),
        )

    def _tilted(self, kind: int, yardstick: Array) -> tuple[Array, Array]:
        """The yardstick seas leaning towards long waves, at an exposure of 1; and the tilt of each."""
        weighting = self.sea.omega**-_TILTING_EXPONENT
        velocity = self.power_spectrum(kind, yardstick)
        displacement = velocity / self.sea.omega**2
        exposure = velocity @ weighting / velocity.sum(axis=1)
        on_displacement = displacement @ weighting / displacement.sum(axis=1)
        tilt = np.maximum(np.log(on_displacement / exposure), _LEAST_TILT)
        return yardstick * (weighting / exposure[:, None])[..., None, None], tilt

    def power_spectrum(self, kind: int, yardstick: Array) -> Array:
        """A kind's absorbed power [W] in its `yardstick` seas: (sea state, frequency)."""
        operation = self.rungs[kind].at(np.s_[:, OPEN_SEA])
        return self.machines[kind].power_spectrum(yardstick, operation) + TINY

    def at(self, exposure: Array, tilt: Array, kind: Array) -> Reading:
        """Machines of each `kind`, at an `exposure` and a `tilt` (sea state, device)."""
        table = self._table
        place = _Place(np.log(exposure), kind, len(self.machines))
        is_tilt_in_range = np.abs(tilt) < _MOST_TILT
        tilt = tilt.clip(-_MOST_TILT, _MOST_TILT)

        log_absorbed, steepness = place.extrapolate(table.log_absorbed)
        by_tilt, steepness_by_tilt = place.interpolate(table.log_absorbed_by_tilt)
        log_drag, _ = place.extrapolate(table.log_drag)
        absorbed = np.exp(log_absorbed + by_tilt * tilt)
        headroom_by_tilt = table.headroom_by_tilt[:, kind]
        headroom = table.headroom[:, kind] - place.log_exposure + headroom_by_tilt * tilt
        return Reading(
            Intake(absorbed, np.exp(log_drag), headroom, self.growth[:, kind]),
            absorbed_by_exposure=absorbed * (steepness + steepness_by_tilt * tilt),
            absorbed_by_tilt=absorbed * by_tilt * is_tilt_in_range,
            headroom_by_tilt=headroom_by_tilt * is_tilt_in_range,
        )

    def typical(self, kind: int, exposure: Array | None = None) -> Device:
        """The one linear device that stands for a machine over the year, alone or at each state's `exposure`."""
        if exposure is None:
            return super().typical(kind)
        nearest_rung = np.abs(np.log(exposure)[:, None] - RUNGS).argmin(axis=1)
        operation = self.rungs[kind].at((np.arange(len(exposure)), nearest_rung))
        return self.machines[kind].device.linear(*self.typical_dampings(operation))


class _Place:
    """Where devices of each `kind` stand on the ladder, for reading tables of (sea state, kind, rung)."""

    def __init__(self, log_exposure: Array, kind: Array, kinds: int) -> None:
        self.log_exposure = log_exposure
        rung_below = np.clip(np.searchsorted(RUNGS, log_exposure) - 1, 0, len(RUNGS) - 2)
        state = np.arange(len(log_exposure))[:, None]
        self._flat_index = (state * kinds + kind) * len(RUNGS) + rung_below
        self._gap = np.diff(RUNGS)[rung_below]
        self._above_rung = log_exposure - RUNGS[rung_below]

    def extrapolate(self, table: Array) -> tuple[Array, Array]:
        """The value, and its slope by ln r. Beyond the ladder's ends the line goes on."""
        below = table.take(self._flat_index)
        slope = (table.take(self._flat_index + 1) - below) / self._gap
        return below + slope * self._above_rung, slope

    def interpolate(self, table: Array) -> tuple[Array, Array]:
        """As `extrapolate`, but level beyond the ladder's ends."""
        value, slope = self.extrapolate(table)
        beyond = self.log_exposure - self.log_exposure.clip(RUNGS[0], RUNGS[-1])
        return value - slope * beyond, slope * (beyond == 0)
