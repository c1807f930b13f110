"""Machines with drag and limits, plainly: every device in every sea state. It is the fast path's oracle.

The array's hydrodynamics do not depend on the dampers, so they are solved once. Then, in each sea state, two
steps alternate: the array moves with the present linear dampers; and each machine is linearised anew in the
waves that reach it there.
"""

import numpy as np
from scipy.linalg import block_diag

from wec_kit.interaction import direct
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.machines.linearise import Machine, Operation
from wec_kit.support.checks import Array, InputError
from wec_kit.support.memory import check_memory
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.sea import Sea

_ROUNDS = 60


class PlainArray:
    """A layout of machines, at the frequencies and directions of a `sea`."""

    def __init__(self, fleet: Fleet, placement: Placement, sea: Sea) -> None:
        self.omega = sea.omega[:, None, None]
        by_kind = [Machine(device, sea.omega) for device, _ in fleet.kinds]
        self.machines = [by_kind[kind] for kind in placement.kind]
        self.weights = block_diag(*(machine.links.weights for machine in self.machines))
        check_memory(
            150 * len(sea.omega) * self.weights.shape[1] ** 2, "The plain method", 'Use method="fast".'
        )
        bare = [machine.device.linear(0 * machine.links.damping) for machine in self.machines]
        impedance, force = [], []
        for omega in progress_bar(sea.omega, "Frequencies"):
            water = direct.solve(fleet.linear, placement, omega, sea.directions)
            dry = block_diag(*(device.impedance(omega) for device in bare))
            impedance.append(dry - omega**2 * water.added_mass - 1j * omega * water.damping)
            force.append(water.excitation)
        self.impedance, self.force = np.array(impedance), np.array(force)

    def settle(self, weights: Array) -> list[Operation]:
        """Each machine's operation in the sea of mean squared amplitudes `weights` (frequency, direction)."""
        force = self.force * np.sqrt(weights / 2)[:, None]
        dampings = [machine.links.damping for machine in self.machines]
        ends = np.cumsum([len(each) for each in dampings])[:-1]
        for attempt in range(_ROUNDS):
            dampers = (self.weights.T * np.concatenate(dampings)) @ self.weights
            motion = self.weights @ np.linalg.solve(self.impedance - 1j * self.omega * dampers, force)
            operations = []
            for machine, damping, own in zip(self.machines, dampings, np.split(motion, ends, axis=1)):
                # How its links would move in the same arriving waves, were nothing holding them.
                free = own - 1j * self.omega * (machine.compliance * damping) @ own
                found = machine.operate((free @ free.conj().transpose(0, 2, 1))[None], np.ones(1))
                operations.append(Operation(*(each[0, 0] for each in found)))
            before, dampings = dampings, [each.damping + each.drag for each in operations]
            if np.allclose(np.concatenate(dampings), np.concatenate(before), rtol=1e-3, atol=1e-6):
                return operations
            if attempt > _ROUNDS // 4:  # Slow to agree: go only halfway.
                dampings = [(old + new) / 2 for old, new in zip(before, dampings)]
        raise InputError(
            "The machines' linearisation does not converge in this array. Move them further apart."
        )


def solve(fleet: Fleet, placement: Placement, sea: Sea) -> tuple[Array, Array, Array]:
    """The power [W] that each damper takes, that drag takes, and whether it is parked: (sea state, device)."""
    array, states = PlainArray(fleet, placement, sea), len(sea.climate.hs)
    results = []
    with one_thread():
        for state in progress_bar(range(states), "Sea states"):
            operations = array.settle(sea.weights_for(np.arange(states) == state))
            results.append(
                [(op.damping @ op.velocity**2, op.drag @ op.velocity**2, op.overrun) for op in operations]
            )
    absorbed, drag, overrun = np.moveaxis(np.array(results), -1, 0)
    return absorbed, drag, overrun > 0
