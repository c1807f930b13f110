"""Which device stands at each position, which way it faces, and whether a layout is valid."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from wec_kit.device.device import Device
from wec_kit.hydro.partial_waves import Modes
from wec_kit.hydro.transfer import Transfer
from wec_kit.support.checks import Array, InputError, finite, frozen, points
from wec_kit.support.memory import GIB

MAX_DEVICES = 3000  # The fast path's matrix then takes about half of the memory guard's limit.
_ALONE = 1e4  # The spacing of a lone device, in radii: so far that no neighbour would be felt.
_NOTABLE_CHANGE = 0.01  # Of the power. The mesh of a round hull changes it by less as it turns.


class Kind(NamedTuple):
    """A device, facing one way [rad]."""

    device: Device
    heading: float


class Placement(NamedTuple):
    """A checked layout.

    Attributes
    ----------
    xy
        Positions [m].
    kind
        Each position's index into `Fleet.kinds`.
    spacing
        The least distance between devices [m].
    extent
        The greatest distance between devices [m].
    """

    xy: Array
    kind: Array
    spacing: float
    extent: float


class Fleet:
    """One device and heading for any number of positions, or one for each position.

    Attributes
    ----------
    devices
        The distinct devices.
    kinds
        The distinct pairs of device and heading.
    kind
        Each position's index into `kinds`; one entry if any number of positions will do.
    size
        The number of positions, or None if any number will do.
    is_nonlinear
        Whether some device's motion depends on the sea state.
    has_limits
        Whether some device is nonlinear, or has a rating or a survival height.
    is_ideal
        Whether all that is absorbed is delivered, so that a year's power is a plain sum over unit waves.
    """

    def __init__(self, device: Device | Sequence[Device], headings: ArrayLike = 0.0) -> None:
        by_position, self.size = _by_position(device, headings)
        self.kinds = list(dict.fromkeys(by_position))
        self.devices = list(dict.fromkeys(each.device for each in by_position))
        self.kind = frozen([self.kinds.index(each) for each in by_position])
        self.radii = frozen([each.device.radius for each in self.kinds])

        waters = {(each.depth, each.hydrodynamics.density) for each in self.devices}
        if len(waters) > 1:
            raise InputError(
                f"The devices were solved in different water (depth, density): {sorted(waters)}. "
                "Build them all for the same site."
            )
        self.depth, self.density = waters.pop()
        self.is_nonlinear = any(each.is_nonlinear for each in self.devices)
        is_capped = any(each.rated_power or each.survival_hs for each in self.devices)
        self.has_limits = self.is_nonlinear or is_capped
        self.is_ideal = not is_capped and all(each.efficiency == 1 for each in self.devices)

    def devices_of(self, kind: Array) -> list[Device]:
        """The device of each index in `kind`."""
        return [self.kinds[index].device for index in kind]

    def with_kinds(self, devices: Sequence[Device]) -> "Fleet":
        """The same positions and headings, with another device for each kind."""
        if not self.size:
            return Fleet(devices[0], self.kinds[0].heading)
        headings = [self.kinds[index].heading for index in self.kind]
        return Fleet([devices[index] for index in self.kind], headings)

    @cached_property
    def linear(self) -> "Fleet":
        """The fleet as it moves in very small waves."""
        if not self.is_nonlinear:
            return self
        stand_ins = {each: each.linear() for each in self.devices if each.is_nonlinear}
        return self.with_kinds([stand_ins.get(each.device, each.device) for each in self.kinds])

    @cached_property
    def omega_range(self) -> tuple[float, float]:
        """The frequencies [rad/s] that every device covers."""
        lowest = max(device.hydrodynamics.omega[0] for device in self.devices)
        highest = min(device.hydrodynamics.omega[-1] for device in self.devices)
        return float(lowest), float(highest)

    @cached_property
    def scale(self) -> float:
        """The `Hull.scale` of its largest device."""
        return max(device.hull.scale for device in self.devices)

    def feels_turn(self, angle: float) -> bool:
        """Whether some device's power, alone, depends on being turned by `angle` [rad]."""
        omega = np.linspace(*self.omega_range, 20)
        around = np.linspace(0, 2 * np.pi, 13)
        before, after = (self.linear.lone_power(omega, around + turn) for turn in (0, angle))
        change = np.abs(after - before).sum(axis=(0, 1))
        return bool((change > _NOTABLE_CHANGE * before.sum(axis=(0, 1))).any())

    def transfers(self, omega: float, evanescent: bool = True) -> dict[Device, Transfer]:
        """Each device's matrices at `omega` [rad/s], all on the same partial waves."""
        own = {device: device.hydrodynamics.at(omega) for device in self.devices}
        if evanescent and len({transfer.modes.orders for transfer in own.values()}) == 1:
            return own
        order = max(device.hydrodynamics.order for device in self.devices)
        depth_modes = max(device.hydrodynamics.evanescent_modes for device in self.devices)
        modes = Modes.at(omega, self.depth, order, depth_modes if evanescent else 0)
        return {device: transfer.on(modes) for device, transfer in own.items()}

    def place(self, positions: Any) -> Placement:
        """Check `positions` [m], shape (N, 2), against the fleet."""
        xy = points(positions)
        count = len(xy)
        if count > MAX_DEVICES:
            memory = 32 * (4 * count) ** 2  # Two complex matrices, with about four unknowns to a device.
            raise InputError(
                f"The layout has {count:,} devices, and the limit is {MAX_DEVICES:,}: it would need about "
                f"{memory / GIB:.0f} GiB. Solve parts of the farm separately."
            )
        if self.size not in (None, count):
            raise InputError(f"There are {count} positions for {self.size} devices or headings. Match them.")
        kind = self.kind if self.size else np.zeros(count, dtype=int)
        if count == 1:
            return Placement(xy, kind, _ALONE * self.radii.max(), 0.0)
        distance = pdist(xy)
        spacing = float(distance.min())
        if spacing <= 2 * self.radii.max():
            _check_overlap(distance, self.radii[kind])
        return Placement(xy, kind, spacing, float(distance.max()))

    def lone_power(self, omega: Array, directions: Array) -> Array:
        """Power [W] of each kind alone in unit waves: (frequency, direction, kind)."""
        by_partial_wave = {device: device.plane_wave_motion(omega) for device in self.devices}
        power = np.empty((len(omega), len(directions), len(self.kinds)))
        for index, (device, heading) in enumerate(self.kinds):
            order = device.hydrodynamics.order
            m = np.arange(-order, order + 1)[:, None]
            plane_waves = np.exp(1j * m * (np.pi / 2 - directions + heading))
            power[..., index] = device.power(omega[:, None], by_partial_wave[device] @ plane_waves)
        return power


def _by_position(device: Any, headings: ArrayLike) -> tuple[list[Kind], int | None]:
    """Each position's kind, and their number. That is None if the one kind serves any number."""
    is_listed = isinstance(device, Sequence | np.ndarray)
    devices = list(device) if is_listed else [device]
    if not devices or not all(isinstance(each, Device) for each in devices):
        raise InputError(f"Expected a Device, or a list with one for each position; got {device!r:.80}.")
    angles = finite(headings, "headings")
    lengths_differ = is_listed and angles.ndim == 1 and len(angles) != len(devices)
    if angles.ndim > 1 or not angles.size or lengths_differ:
        raise InputError(f"headings has shape {angles.shape}. Give one angle, or one for each position.")
    if not is_listed:
        devices *= angles.size
    kinds = list(map(Kind, devices, np.broadcast_to(angles, len(devices)).tolist()))
    is_fixed = is_listed or angles.ndim == 1
    return kinds, len(kinds) if is_fixed else None


def _check_overlap(distance: Array, radii: Array) -> None:
    """Refuse devices whose circles meet. `distance` [m] is by pair, as from ``pdist``."""
    first, second = np.triu_indices(len(radii), 1)
    needed = radii[first] + radii[second]
    worst = np.argmin(distance - needed)
    if distance[worst] <= needed[worst]:
        raise InputError(
            f"Devices {first[worst]} and {second[worst]} (counted from 0) overlap: their centres are "
            f"{distance[worst]:.4g} m apart. Move them more than {needed[worst]:.4g} m apart."
        )
