"""Machines with drag and limits, plainly: every device in every sea state. It is the fast path's oracle.

In each sea state two steps alternate: the array moves with the present linear dampers; and each machine is
linearised anew in the waves that reach it there.
"""

from typing import NamedTuple

import numpy as np

from wec_kit.device.links import Links, ownership
from wec_kit.interaction.coefficients import ArrayCoefficients
from wec_kit.interaction.delivery import Intake
from wec_kit.interaction.direct import PLAIN_TOLERANCE
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.machines.controller import Machine, undamped
from wec_kit.machines.linearise import Operation
from wec_kit.support.checks import Array, InputError
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.sea import Sea

_ROUNDS = 60
_FULL_STEPS = 15  # After so many rounds the dampers may be swinging to and fro, so they go only halfway.
_AGREEMENT = 1e-3  # Between one round's dampers and the next's.
_BATCH = 2e6  # The entries of the machines' seas that are settled together. More would only take memory.


class Settled(NamedTuple):
    """An array in some sea states.

    Attributes
    ----------
    operation
        (sea state, link), with the links of all the devices in a row.
    headroom
        As in `Intake`: (sea state, device).
    """

    operation: Operation
    headroom: Array


class PlainArray:
    """A layout of machines, at the frequencies and directions of a `sea`.

    Attributes
    ----------
    coefficients
        The array's hydrodynamics.
    links
        The links of all the devices, in a row.
    is_owned
        Whether each link belongs to each device: (link, device).
    """

    def __init__(
        self, fleet: Fleet, placement: Placement, sea: Sea, tolerance: float = PLAIN_TOLERANCE
    ) -> None:
        self.sea = sea
        self.coefficients = ArrayCoefficients(fleet, placement, sea, tolerance)
        self._kind = placement.kind
        self._machines = [Machine(device, sea.omega) for device, _ in fleet.kinds]
        links = [device.links for device in fleet.devices_of(placement.kind)]
        self.links = Links.joined(links)
        self.is_owned = ownership(links)
        self._kind_of_link = self.is_owned @ placement.kind

        # From here on the array is seen from its links, as a `Machine` is.
        bare = [undamped(device) for device, _ in fleet.kinds]
        by_position = [bare[kind] for kind in self._kind]
        compliance, self._free_motion = self.coefficients.on_links(by_position, self.links.weights)
        self._admittance = -1j * self.coefficients.omega * compliance
        self._first_motion = self._held(self._free_motion, self.links.damping)

    def _held(self, free_motion: Array, damping: Array) -> Array:
        """The links' motion x = (I + Y b)⁻¹ x₀, with this `damping` b [N s/m] on them."""
        return np.linalg.solve(np.eye(len(damping)) + self._admittance * damping, free_motion)

    def intake(self, states: Array) -> Intake:
        """What each machine takes from the sea in some `states`, given by their indices."""
        operation, headroom = self.settle(states)
        variance = operation.velocity**2
        absorbed = (operation.damping * variance) @ self.is_owned
        drag = (operation.drag * variance) @ self.is_owned
        return Intake(absorbed, drag, headroom)

    def settle(self, states: Array) -> Settled:
        """The array in some `states`, given by their indices."""
        entries = len(self.sea.omega) * (self.is_owned.sum(axis=0) ** 2).sum()
        batches = np.array_split(states, min(int(len(states) * entries / _BATCH) + 1, len(states)))
        with one_thread():
            found = [self._settle_batch(batch) for batch in progress_bar(batches, "Sea states")]
        operation = Operation(*np.concatenate([each.operation for each in found], axis=1))
        return Settled(operation, np.concatenate([each.headroom for each in found]))

    def _settle_batch(self, states: Array) -> Settled:
        every_state = np.arange(len(self.sea.climate.hs))
        waves = [self.sea.weights_for(every_state == state) for state in states]
        damping = np.tile(self.links.damping, (len(states), 1))
        fields = np.empty((len(Operation._fields), *damping.shape))
        headroom = np.empty((len(states), len(self._kind)))

        unsettled = np.arange(len(states))
        for attempt in range(_ROUNDS):
            by_state = [self._arriving_seas(waves[index], damping[index]) for index in unsettled]
            seas = {kind: np.array([each[kind] for each in by_state]) for kind in by_state[0]}
            found = self._operate(seas)
            fields[:, unsettled] = found
            wanted = found.damping + found.drag
            agrees = np.isclose(wanted, damping[unsettled], rtol=_AGREEMENT, atol=1e-6).all(axis=1)
            if agrees.any():
                headroom[unsettled[agrees]] = self._headroom({kind: seas[kind][agrees] for kind in seas})
            if agrees.all():
                return Settled(Operation(*fields), headroom)
            is_slow = attempt > _FULL_STEPS
            damping[unsettled] = (damping[unsettled] + wanted) / 2 if is_slow else wanted
            unsettled = unsettled[~agrees]
        raise InputError(
            "The machines' linearisation does not converge in this array. Move them further apart."
        )

    def _arriving_seas(self, waves: Array, damping: Array) -> dict[int, Array]:
        """By kind, the sea that reaches each device, as `Machine` takes it: (device, frequency, link, link).

        `waves` are mean squared amplitudes (frequency, direction), and `damping` is on every link.
        """
        has_waves = waves.any(axis=0)
        # Every sea state starts from these, so one solve serves.
        if np.array_equal(damping, self.links.damping):
            in_unit_waves = self._first_motion[..., has_waves]
        else:
            in_unit_waves = self._held(self._free_motion[..., has_waves], damping)
        motion = in_unit_waves * np.sqrt(waves[:, None, has_waves] / 2)
        seas = {}
        for kind in np.unique(self._kind):
            machine = self._machines[kind]
            links = np.flatnonzero(self._kind_of_link == kind).reshape(-1, len(machine.links.weights))
            own_motion = motion[:, links].swapaxes(0, 1)
            # How its links would move in the same arriving waves, were nothing holding them.
            released = own_motion + (machine.admittance * damping[links][:, None, None]) @ own_motion
            seas[kind] = released @ released.conj().swapaxes(-1, -2)
        return seas

    def _operate(self, seas: dict[int, Array]) -> Operation:
        """The operation (sea state, link), from each kind's `seas` (sea state, device, frequency, link, link)."""
        states = len(next(iter(seas.values())))
        fields = np.empty((len(Operation._fields), states, len(self._kind_of_link)))
        for kind, free in seas.items():
            found = self._machines[kind].operate(np.concatenate(free), np.ones(1))
            fields[..., self._kind_of_link == kind] = np.reshape(found, (len(fields), states, -1))
        return Operation(*fields)

    def _headroom(self, seas: dict[int, Array]) -> Array:
        states = len(next(iter(seas.values())))
        headroom = np.empty((states, len(self._kind)))
        for kind, free in seas.items():
            found = self._machines[kind].headroom(np.concatenate(free))
            headroom[:, self._kind == kind] = found.reshape(states, -1)
        return headroom
