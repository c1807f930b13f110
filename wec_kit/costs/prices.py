"""What a farm costs, and so what its energy costs."""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, assign, positive, whole
from wec_kit.waves.climate import HOURS_PER_YEAR


@checked
@dataclass(frozen=True, repr=False)
class Costs:
    """Prices, all in one currency of your choice. The first five have no default: give 0 for what costs nothing.

    Parameters
    ----------
    device
        The capital for each device, moored and installed.
    cable
        The capital for each metre of array cable.
    fixed
        The capital for all the rest.
    yearly
        Operating the farm for a year: the part that does not depend on the number of devices.
    fixed_charge_rate
        The share of the capital that is charged each year.
    availability
        The share of the year that a device works.
    transmission_loss
        The share of the power that is lost on its way ashore.
    string_size
        The most devices that one cable into the hub may serve.
    avoid_exclusions
        Whether cables go round the area's exclusion zones, and the land that `Area.within_depths` found.
    yearly_per_device
        Operating each device for a year, on top of `yearly`.

    Examples
    --------
    >>> costs = wk.Costs(device=3.6e6, cable=165, fixed=25e6, yearly=9e6, fixed_charge_rate=0.108)
    >>> round(costs.cost_of_energy(power=19e6, n_devices=100, cable_length=20e3), 3)
    0.306
    """

    device: float
    cable: float
    fixed: float
    yearly: float
    fixed_charge_rate: float
    _: KW_ONLY
    availability: float = 1.0
    transmission_loss: float = 0.0
    string_size: int | None = None
    avoid_exclusions: bool = False
    yearly_per_device: float = 0.0

    def __post_init__(self) -> None:
        prices = ("device", "cable", "fixed", "yearly", "yearly_per_device")
        for name in (*prices, "fixed_charge_rate", "transmission_loss"):
            assign(self, **{name: positive(getattr(self, name), name, or_zero=True)})
        assign(self, availability=positive(self.availability, "availability"))
        for name in ("fixed_charge_rate", "availability", "transmission_loss"):
            if getattr(self, name) > 1:
                raise InputError(
                    f"{name} is {getattr(self, name):g}. Give a share up to 1, not a percentage."
                )
        if self.transmission_loss == 1:
            raise InputError(
                "transmission_loss is 1, so no power arrives. Give a share, such as 0.01 for 1 %."
            )
        if self.string_size is not None:
            assign(self, string_size=whole(self.string_size, "string_size"))
        if not self.yearly_charge(1, 0):
            raise InputError(
                "With these costs a device is free. Give a price for `device` or `fixed`, with a "
                "`fixed_charge_rate` above zero; or give `yearly` or `yearly_per_device`."
            )

    def __repr__(self) -> str:
        # Results and fingerprints hold this text, so it must stay the same for costs with no price per device.
        shown = {field.name: getattr(self, field.name) for field in fields(self) if field.repr}
        if not self.yearly_per_device:
            del shown["yearly_per_device"]
        arguments = ", ".join(f"{name}={value!r}" for name, value in shown.items())
        return f"{type(self).__qualname__}({arguments})"

    def replace(self, **changes: Any) -> Self:
        """A copy with some arguments changed, such as ``cable=300``."""
        return replace(self, **changes)

    def charges(self, n_devices: int, cable_length: float) -> dict[str, float]:
        """What each part costs in a year, with `cable_length` [m] of cable. "yearly" is all of the operation."""
        capital = {
            "devices": n_devices * self.device,
            "cable": self.cable * cable_length,
            "fixed": self.fixed,
        }
        charges = {name: self.fixed_charge_rate * each for name, each in capital.items()}
        return charges | {"yearly": self.yearly + n_devices * self.yearly_per_device}

    def yearly_charge(self, n_devices: int, cable_length: float) -> float:
        """The sum of the `charges`."""
        return sum(self.charges(n_devices, cable_length).values())

    @property
    def cable_charge(self) -> float:
        """What a metre of cable costs in a year."""
        return self.fixed_charge_rate * self.cable

    def energy(self, power: float) -> float:
        """The energy [kWh] sold in a year, from the devices' mean `power` [W]."""
        return power / 1e3 * HOURS_PER_YEAR * self.availability * (1 - self.transmission_loss)

    def cost_of_energy(self, power: float, n_devices: int, cable_length: float) -> float:
        """For each kWh: the year's `charges` over its `energy`."""
        return self.yearly_charge(n_devices, cable_length) / self.energy(positive(power, "power"))


def hub_pull(costs: Costs, count: int) -> float:
    """Roughly the cable that strings add to the shortest tree, for each metre from a device to the hub.

    Each string has its own cable to the hub, where the tree has one in all. That cable starts from the string's
    nearest device, which is about a fifth closer than its average one.
    """
    if not costs.string_size:
        return 0.0
    nearest_over_average = 0.8
    return nearest_over_average * max(1 / costs.string_size - 1 / count, 0)
