"""The best PTO damping, and the power that no control can exceed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.optimize import minimize

from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.hydro.dofs import link_weights
from wec_kit.interaction import direct
from wec_kit.interaction.fast import marginal_weights, yearly_power
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.machines.ladder import Ladder
from wec_kit.support.checks import Array, InputError, finite, positive
from wec_kit.support.memory import check_memory
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.dispersion import GRAVITY, group_velocity, wavenumber


def tune_pto(
    device: Device, climate: WaveClimate, dofs: Sequence[Any] | None = None, **options: Any
) -> Device:
    """The device with the PTO damping that gives it, alone, the most power over the year.

    Parameters
    ----------
    device
        What to tune. Its PTO stiffness is kept.
    climate
        The waves to tune it for.
    dofs
        The DOFs that have a damper; a pair in the list is one between two DOFs. By default the dampers that
        the device has now, or its only DOF. A damping matrix that couples DOFs is then scaled as a whole.
    **options
        Passed to `Farm`.

    Examples
    --------
    >>> tuned = wk.tune_pto(wk.cases.yeu_barge(), wk.cases.yeu_climate(), frequencies="paper")
    >>> print(f"{tuned.pto_damping.item() / 1e3:.0f} kN s/m")
    440 kN s/m
    """
    if dofs is None and not device.pto_damping.any():
        if len(device.dofs) > 1:
            raise InputError(
                f"Say which of the DOFs {list(device.dofs)} drive the PTO, with `dofs`. For a damper between "
                f"two of them, pass dofs=[{device.dofs[:2]}]."
            )
        dofs = device.dofs
    if dofs is None:
        dampers = _dampers(device)
    else:
        # A first guess: what would be best in a regular wave at the spectrum's peak.
        omega = device.hydrodynamics.omega
        peak = omega[climate.mean_spectrum(omega).argmax()]
        transfer = device.hydrodynamics.at(peak)
        alone = np.abs(np.diag(device.impedance(peak, transfer.added_mass, transfer.damping))) / peak
        links = [
            link_weights(key, device.dofs, "dofs") for key in ([dofs] if isinstance(dofs, str) else dofs)
        ]
        dampers = [np.outer(link, link) * alone[link != 0].min() for link in links]
    if device.is_nonlinear:
        return _tuned_machine(Farm(device.replace(pto_damping=sum(dampers)), climate, **options), dampers)
    for _ in range(2):  # The frequency grid follows the damping, so a second pass settles it.
        farm = Farm(device.replace(pto_damping=sum(dampers)), climate, **options)
        (dampers,) = _tuned(farm, farm.fleet.place([[0, 0]]), [dampers])
    return device.replace(pto_damping=sum(dampers))


def _tuned_machine(farm: Farm, dampers: list[Array]) -> Device:
    """A lone machine's best fixed dampers. Under tuned control they set only the dampers' proportions."""
    machine = farm.fleet.devices[0]

    def scaled(log_scale: Array) -> Device:
        return machine.replace(
            pto_damping=sum(np.exp(each) * damper for each, damper in zip(log_scale, dampers))
        )

    def loss(log_scale: Array) -> float:
        fleet = farm.fleet.with_kinds([scaled(log_scale).replace(control="fixed")])
        return (
            -float(farm.climate.probability @ Ladder(fleet, farm.ladder.sea).lone_books()["power"][:, 0])
            / unit
        )

    # Parking makes the power step, and a damper that is always saturated leaves it flat: so no gradient.
    unit, count = farm.isolated_power or 1.0, len(dampers)
    start = min((np.full(count, each) for each in (0.0, -1.0, 1.0, -2.5, 2.5, -5.0, 5.0)), key=loss)
    options = {"initial_simplex": start + 0.5 * np.eye(count + 1)[:, 1:], "xatol": 0.01, "fatol": 1e-4}
    return scaled(minimize(loss, start, method="Nelder-Mead", bounds=[(-8, 8)] * count, options=options).x)


def _dampers(device: Device) -> list[Array]:
    """The parts of a device's PTO damping that can be scaled apart."""
    damping = device.pto_damping
    if (damping != np.diag(np.diag(damping))).any():
        return [damping]
    return [np.diag(row) for row in damping if row.any()]


def tune_array_pto(farm: Farm, positions: ArrayLike) -> Farm:
    """The farm with each device's PTO damping tuned for the most total power at these `positions` [m].

    With drag or limits this is approximate: each machine's own best damping is changed in the ratio that its
    linear stand-in's is by the array. The result is never worse than the farm as given.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    """
    placement = farm.fleet.place(positions)
    if farm.fleet.is_nonlinear:
        return _tuned_machines(farm, placement)
    devices = farm.fleet.devices_of(placement.kind)
    tuned = _tuned(farm, placement, [_dampers(device) for device in devices])
    return farm.replace(device=[device.replace(pto_damping=sum(own)) for device, own in zip(devices, tuned)])


def _tuned_machines(farm: Farm, placement: Placement) -> Farm:
    own, ratios = [], []
    for device, heading in farm.fleet.kinds:
        own.append(
            tune_pto(device, farm.climate, frequencies=farm.frequencies, headings=heading)
            if device.linear().pto_damping.any()
            else device
        )
    best = farm.replace(device=[own[kind] for kind in placement.kind])
    linear = best.linearised()
    for together, (device, heading) in zip(
        tune_array_pto(linear, placement.xy).device, (linear.fleet.kinds[kind] for kind in linear.fleet.kind)
    ):
        alone = (
            tune_pto(device, farm.climate, frequencies=farm.frequencies, headings=heading)
            if device.pto_damping.any()
            else device
        )
        ratios.append(
            np.divide(
                together.pto_damping,
                alone.pto_damping,
                out=np.ones_like(device.mass),
                where=alone.pto_damping != 0,
            )
        )
    adjusted = [
        each.replace(pto_damping=each.pto_damping * ratio) for each, ratio in zip(best.device, ratios)
    ]
    given = farm.replace(device=farm.fleet.devices_of(placement.kind))
    return max([given, best, farm.replace(device=adjusted)], key=lambda each: each.power(placement.xy))


def _tuned(farm: Farm, placement: Placement, dampers: list[list[Array]]) -> list[list[Array]]:
    """Each device's `dampers`, each scaled for the most total power."""
    sea, kind = farm.model(placement).sea, placement.kind
    devices = farm.fleet.devices_of(placement.kind)
    owner = np.repeat(np.arange(len(devices)), [len(device.dofs) for device in devices])
    check_memory(64 * len(sea.omega) * len(owner) ** 2, "Tuning this array", "Tune a part of it.")
    parts = [(index, damper) for index, own in enumerate(dampers) for damper in own]
    untuned = [device.replace(pto_damping=0.0) for device in devices]

    # The hydrodynamics do not depend on the PTO, so they are solved once.
    impedance, force, omega = [], [], sea.omega[:, None, None]
    for frequency in progress_bar(sea.omega, "Frequencies"):
        water = direct.solve(farm.fleet, placement, frequency, sea.directions, farm.tolerance)
        dry = block_diag(*(device.impedance(frequency) for device in untuned))
        impedance.append(dry - frequency**2 * water.added_mass - 1j * frequency * water.damping)
        force.append(water.excitation)

    def dampings(log_scale: Array) -> list[Array]:
        matrices = [np.zeros_like(device.mass) for device in devices]
        for (index, damper), scale in zip(parts, np.exp(log_scale)):
            matrices[index] += scale * damper
        return matrices

    def loss(log_scale: Array) -> tuple[float, Array]:
        damping = block_diag(*dampings(log_scale))
        system = np.array(impedance) - 1j * omega * damping
        motion = np.linalg.solve(system, force)
        by_dof = (omega**2 / 2 * motion.conj() * (damping @ motion)).real
        response = by_dof.transpose(0, 2, 1) @ (owner[:, None] == np.arange(len(devices)))
        weighted = (
            omega**2
            / 2
            * marginal_weights(farm.fleet, sea, response, kind).transpose(0, 2, 1)[:, owner]
            * motion.conj()
        )
        adjoint = np.linalg.solve(system.transpose(0, 2, 1), (damping + damping.T) @ weighted)
        by_entry = np.einsum("fid,fjd->ij", weighted + 1j * omega * adjoint, motion, optimize=True).real
        slopes = [
            (by_entry[np.ix_(owner == index, owner == index)] * damper).sum() for index, damper in parts
        ]
        return -yearly_power(farm.fleet, sea, response, kind).sum() / unit, -np.exp(log_scale) * slopes / unit

    unit = farm.isolated_power
    with one_thread():
        best = minimize(
            loss, np.zeros(len(parts)), jac=True, method="L-BFGS-B", bounds=[(-8, 8)] * len(parts)
        )
    scales = iter(np.exp(best.x))
    return [[next(scales) * damper for damper in own] for own in dampers]


def _optimal(fleet: Fleet, placement: Placement, omega: float, directions: Array) -> Array:
    """F* B⁻¹ F / 8, with B from Haskind's relation, so that BEM error cannot make B indefinite."""
    k = float(wavenumber(omega, fleet.depth))
    count = int(1.2 * k * placement.extent) + 60
    around = 2 * np.pi * np.arange(count) / count
    force = direct.solve(fleet.linear, placement, omega, np.concatenate([around, directions])).excitation
    patterns, strength, _ = np.linalg.svd(force[:, :count], full_matrices=False)
    radiating = strength > 1e-3 * strength[0]  # Weaker motions would have to be absurdly large.
    share = np.abs(patterns[:, radiating].conj().T @ force[:, count:] / strength[radiating, None]) ** 2
    flux = fleet.density * GRAVITY * group_velocity(omega, fleet.depth) / 2
    return flux / k * count * share.sum(axis=0)


def optimal_power(
    device: Device | Sequence[Device],
    positions: ArrayLike,
    omega: float,
    direction: ArrayLike = 0.0,
    *,
    headings: ArrayLike = 0.0,
) -> Array:
    """The most power [W] an array can take from a regular wave of unit amplitude, for each `direction`.

    Every DOF is controlled, with no limit on motion.

    Parameters
    ----------
    device
        One device for all positions, or a list with one for each.
    positions
        Shape (N, 2) [m].
    omega
        The wave's frequency [rad/s].
    direction
        Its directions of travel [rad].
    headings
        Where each device's x axis points [rad]: one angle, or one for each position.
    """
    fleet = Fleet(device, headings)
    return _optimal(
        fleet, fleet.place(positions), positive(omega, "omega"), finite(direction, "direction").ravel()
    )


def power_bound(farm: Farm, positions: ArrayLike) -> float:
    """`optimal_power` as a yearly mean [W], over the farm's frequencies and with no drag, limits or losses.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    """
    placement = farm.fleet.place(positions)
    sea = farm.model(placement).sea
    power = [
        _optimal(farm.fleet, placement, w, sea.directions) for w in progress_bar(sea.omega, "Frequencies")
    ]
    return float((sea.weights * power).sum())
