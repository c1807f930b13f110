"""From the power in unit waves to the power of a year: the paper's equations 3 and 4.

A `Sea` has the year's mean squared amplitude at each frequency and direction. `direct.solve` gives the power per
squared amplitude there. For ideal devices, the year's power is the sum of their products:

>>> from wec_kit.interaction import direct
>>> from wec_kit.interaction.fleet import Fleet
>>> from wec_kit.waves.grids import PAPER_FREQUENCIES, fixed_grid
>>> from wec_kit.waves.sea import Sea
>>> barge, climate, xy = wk.cases.yeu_barge(), wk.cases.yeu_climate(), [[0, 0], [100, 0]]
>>> fleet = Fleet(barge)
>>> sea = Sea(climate, fixed_grid(PAPER_FREQUENCIES), harmonics=1)
>>> response = [direct.solve(fleet, fleet.place(xy), omega, sea.directions).power for omega in sea.omega]
>>> power = (sea.weights[..., None] * response).sum()
>>> print(f"{power / 1e3:.0f} kW, and by the fast path {wk.Farm(barge, climate, 'paper').power(xy) / 1e3:.0f} kW")
245 kW, and by the fast path 245 kW

A device with a rating, losses or a survival height needs each sea state's power apart: see `delivery`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wec_kit.interaction import direct
from wec_kit.interaction.delivery import NO_POWER, TINY, Delivery, Intake
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.sea import Sea


def plain_response(fleet: Fleet, placement: Placement, sea: Sea) -> Array:
    """The power [W] in unit waves, by the plain method: (frequency, direction, device)."""
    solutions = direct.solve_each(fleet, placement, sea.omega, sea.directions)
    return np.array([solution.power for solution in solutions])


def yearly_power(fleet: Fleet, sea: Sea, response: Array, kind: Array) -> Array:
    """The paper's equations 3 and 4: the mean power [W] of devices of each `kind`, from that in unit waves."""
    if fleet.is_ideal:
        return sea.weights.ravel() @ response.reshape(sea.weights.size, -1)
    delivery = delivery_of(fleet, sea.climate, Intake(sea.by_state(response)), kind)
    return sea.climate.probability @ delivery.delivered


def marginal_weights(fleet: Fleet, sea: Sea, response: Array, kind: Array) -> Array:
    """The derivative of `yearly_power` by `response`: Σ probability · ∂delivered/∂absorbed · ∂absorbed/∂response."""
    delivery = delivery_of(fleet, sea.climate, Intake(sea.by_state(response)), kind)
    return sea.weights_by_device(delivery.by_absorbed())


def delivery_of(fleet: Fleet, climate: WaveClimate, intake: Intake, kind: Array) -> Delivery:
    """What devices of each `kind` deliver of an `intake`, in the classes of a `climate`."""
    return Delivery(fleet.devices_of(kind), climate.hs, climate.class_widths, intake)


def require_power(power_alone: float) -> float:
    """Return the denominator of q [W], unless it is zero."""
    if power_alone < NO_POWER:
        raise InputError(
            "Alone in this climate the device absorbs no power, so q has no meaning: it stands side-on to the waves, "
            "or is parked all year by its `survival_hs` or `max_stroke`. Change its heading or those limits. "
            "farm.power still gives the power."
        )
    return power_alone


class Account(NamedTuple):
    """Where a layout's power goes.

    Attributes
    ----------
    books
        `Delivery.books`: (sea state, device).
    density
        The delivered power per unit frequency [W s/rad]: (frequency, device).
    power
        Each device's yearly mean [W].
    intake
        What the devices take from the sea, as a function of a factor (sea state, 1) on each sea state's variance.
    """

    books: dict[str, Array]
    density: Array
    power: Array
    intake: Callable[[Array | float], Intake]


def account_of(fleet: Fleet, sea: Sea, response: Array, kind: Array) -> Account:
    """The account of linear devices of each `kind`, from their power in unit waves."""
    absorbed = sea.by_state(response)
    books = delivery_of(fleet, sea.climate, Intake(absorbed), kind).books()
    share_delivered = books["power"] / np.maximum(absorbed, TINY)
    density = sea.power_density(response, share_delivered)
    power = yearly_power(fleet, sea, response, kind)
    return Account(books, density, power, lambda factor: Intake(factor * absorbed))
