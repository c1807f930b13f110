"""Machines alone, linearised in every sea state and in stronger and weaker ones: the fast path's table."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from wec_kit.device.device import Device
from wec_kit.interaction.delivery import Delivery
from wec_kit.interaction.fast import TINY
from wec_kit.interaction.fleet import Fleet
from wec_kit.machines.linearise import Machine, Operation
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea

RUNGS = np.log(2) * np.array([-4, -2.4, -1.5, -1, -0.7, -0.45, -0.2, 0, 0.2, 0.5, 1.2, 3])  # ln r
_SHELTERED = 5  # The rung of a typical shadow.
_TILT = 0.1  # A tilted spectrum is multiplied by ω to minus this power.
_MOST_REFERENCES = 8


class Reading(NamedTuple):
    """The ladder at some exposures, as (sea state, device). Powers are in W.

    `by_velocity` and `by_stroke` are the derivatives of `absorbed` by the logarithm of each exposure.
    """

    absorbed: Array
    drag: Array
    parked: Array
    by_velocity: Array
    by_stroke: Array


class Ladder:
    """Each kind of machine in a `fleet`, alone in every state of a `sea`."""

    def __init__(self, fleet: Fleet, sea: Sea) -> None:
        self.fleet, self.sea = fleet, sea
        self._machines = [Machine(device, sea.omega) for device, _ in fleet.kinds]

    def _free(self, kind: int) -> Array:
        """The covariance (sea state, frequency, link, link) of a machine's links, were nothing holding them."""
        free = self._machines[kind].free_motion(self.sea.directions - self.fleet.kinds[kind].heading)
        return self.sea.by_state_and_frequency(np.einsum("fid,fjd->fdij", free, free.conj()) / 2)

    @cached_property
    def alone(self) -> list[Operation]:
        """Each kind's operation in the sea states themselves: (sea state, link)."""
        found = (machine.operate(self._free(kind), np.ones(1)) for kind, machine in enumerate(self._machines))
        return [Operation(*(each[:, 0] for each in operation)) for operation in found]

    @cached_property
    def _rungs(self) -> list[Operation]:
        return [
            machine.operate(self._free(kind), np.exp(RUNGS)) for kind, machine in enumerate(self._machines)
        ]

    def lone_books(self) -> dict[str, Array]:
        """`Delivery.books` for each kind alone: (sea state, kind)."""
        absorbed, drag, overrun = np.stack([_outputs(each) for each in self.alone], axis=-1)
        delivery = Delivery([device for device, _ in self.fleet.kinds], self.sea.climate)
        return delivery.books(absorbed, drag, overrun > 0)

    @cached_property
    def _tables(self) -> Array:
        """ln absorbed, ln drag and overrun; then the first's and the last's change with ln (r of stroke / r)."""
        tables = []
        for kind, (machine, alone, rungs) in enumerate(zip(self._machines, self.alone, self._rungs)):
            level = _logarithms(_outputs(rungs))
            # Shadows are deepest in short waves, so they take less of the stroke than of the velocity. A
            # spectrum tilted towards long waves, with the same linear power, tells what that does.
            free, tilt = self._free(kind), self.sea.omega**-_TILT
            power = machine.power_spectrum(free, alone) + TINY
            velocity, stroke = (each @ tilt / each.sum(axis=1) for each in (power, power / self.sea.omega**2))
            tilted = machine.operate(free * (tilt / velocity[:, None])[..., None, None], np.exp(RUNGS))
            change = (_logarithms(_outputs(tilted)) - level) / np.maximum(np.log(stroke / velocity), 1e-4)[
                :, None
            ]
            tables.append([*level, *change[[0, 2]].clip(-3, 3)])
        return np.moveaxis(np.array(tables), 1, 0).reshape(5, -1)

    def at(self, velocity: Array, stroke: Array, kind: Array) -> Reading:
        """The machines of each `kind`, at exposures (sea state, device) of their `velocity` and their `stroke`."""
        log, tilt = np.log(velocity), np.log(stroke / velocity).clip(-0.5, 0.5)
        rung = np.clip(np.searchsorted(RUNGS, log) - 1, 0, len(RUNGS) - 2)
        where = (kind * len(log) + np.arange(len(log))[:, None]) * len(RUNGS) + rung
        below, width = self._tables.take(where, axis=1), np.diff(RUNGS)[rung]
        slope = (self._tables.take(where + 1, axis=1) - below) / width
        slope[3:] *= (log > RUNGS[0]) & (log < RUNGS[-1])
        absorbed, drag, overrun, by_tilt, overrun_by_tilt = below + slope * (log - RUNGS[rung])
        absorbed = np.exp(absorbed + by_tilt * tilt)
        by_stroke = absorbed * by_tilt * (np.abs(tilt) < 0.5)
        by_velocity = absorbed * (slope[0] + slope[3] * tilt) - by_stroke
        return Reading(absorbed, np.exp(drag), overrun + overrun_by_tilt * tilt > 0, by_velocity, by_stroke)

    def _typical_dampings(self, operation: Operation) -> Array:
        """One damping and one drag for the year: the geometric mean over sea states, by their power."""
        weights = _outputs(operation)[:2].sum(axis=0) * self.sea.climate.probability + TINY
        values = np.array([operation.damping, operation.drag])
        return np.exp(np.average(np.log(values + TINY), 1, weights)) * values.any(axis=1)

    def typical(self, kind: int, exposure: Array | None = None) -> Device:
        """The one linear device that stands for a machine over the year, alone or at each state's `exposure`."""
        operation = self.alone[kind]
        if exposure is not None:
            nearest = np.abs(np.log(exposure)[:, None] - RUNGS).argmin(axis=1)
            operation = Operation(*(each[np.arange(len(nearest)), nearest] for each in self._rungs[kind]))
        return self._machines[kind].device.linear(*self._typical_dampings(operation))

    def references(self, tolerance: float) -> tuple[list[Fleet], Array, Array]:
        """Linear fleets whose admittances, mixed, make up that of the machines in any sea state.

        Also each fleet's share (fleet, sea state), and the change of that with ln r.
        """
        energy = self.lone_books()["absorbed_power"].sum(axis=1) * self.sea.climate.probability + TINY
        # Rows: the year's typical device; each sea state's; and each sea state's in a shadow.
        dampings = [
            np.hstack(
                [
                    self._typical_dampings(alone)[:, None],
                    [alone.damping, alone.drag],
                    [rungs.damping[:, _SHELTERED], rungs.drag[:, _SHELTERED]],
                ]
            )
            for alone, rungs in zip(self.alone, self._rungs)
        ]
        admittance = np.hstack(
            [self._admittance(kind, each.sum(axis=0)) for kind, each in enumerate(dampings)]
        ).view(float)
        offsets = (admittance - admittance[0]) / np.linalg.norm(admittance[0])
        weights, picked = np.r_[0, energy, energy] / (2 * energy.sum()), [0]
        shares, misfit = np.zeros((len(offsets), 0)), offsets
        # A relative error in a neighbour's admittance changes q by a tenth as much, or less.
        while (errors := weights * (misfit**2).sum(axis=1)).sum() > (12 * tolerance) ** 2 and len(
            picked
        ) < _MOST_REFERENCES:
            picked.append(int(errors.argmax()))
            shares = np.linalg.lstsq(offsets[picked[1:]].T, offsets.T)[0].T
            misfit = offsets - shares @ offsets[picked[1:]]
        devices = [
            [machine.device.linear(*each[:, row]) for machine, each in zip(self._machines, dampings)]
            for row in picked
        ]
        own, sheltered = np.split(np.vstack([1 - shares.sum(axis=1), shares.T])[:, 1:], 2, axis=1)
        return [self.fleet.with_kinds(each) for each in devices], own, (sheltered - own) / RUNGS[_SHELTERED]

    def _admittance(self, kind: int, damping: Array) -> Array:
        """How the links answer a force, for each row of `damping`, at frequencies that share the power evenly."""
        machine = self._machines[kind]
        power = (
            self.sea.climate.probability @ machine.power_spectrum(self._free(kind), self.alone[kind]) + TINY
        )
        at = np.searchsorted(power.cumsum() / power.sum(), (np.arange(12) + 0.5) / 12)
        response = 1j * self.sea.omega[at, None, None] * machine.compliance[at]
        admittance = np.linalg.solve(np.eye(damping.shape[1]) - response * damping[:, None, None], response)
        # Slides and turns are put on one scale by the inertia that each link feels.
        weights = machine.links.weights
        inertia = np.einsum("li,ij,lj->l", weights, np.linalg.pinv(machine.device.mass), weights) + TINY
        return (admittance / np.sqrt(np.outer(inertia, inertia))).reshape(len(damping), -1)


def _outputs(operation: Operation) -> Array:
    """The power [W] that the dampers take, that drag takes, and the overrun."""
    powers = [(each * operation.velocity**2).sum(axis=-1) for each in (operation.damping, operation.drag)]
    return np.array([*powers, operation.overrun])


def _logarithms(outputs: Array) -> Array:
    return np.array([*np.log(outputs[:2] + TINY), outputs[2]])
