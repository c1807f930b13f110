"""How far the machines' shortcut is off for one layout: the plain method, in a sample of the sea states.

Both methods are given the same hydrodynamics, so their difference is the shortcut's alone. That lets the
hydrodynamics be coarse, and a sample of the difference is far steadier than a sample of the power would be.
"""

import numpy as np

from wec_kit.interaction.delivery import TINY, Delivery, Intake
from wec_kit.interaction.fleet import Placement
from wec_kit.machines.ladder import Ladder
from wec_kit.machines.limited_plain import PlainArray
from wec_kit.machines.sample import sample_by_importance
from wec_kit.machines.shortcut import Shortcut
from wec_kit.support.checks import Array
from wec_kit.waves.sea import Sea

_TRUNCATION = 1e-2  # The size of the first partial wave left out.
_MOST_DEVICES = 50  # They take a few seconds. Of a larger farm only a strip is solved.
_WORK = 1.5e5  # Sea states x frequencies x links, for about a second.
_FEWEST_STATES = 24
_NEAR_PARKING = 0.3  # In headroom.
_WEIGHT_NEAR_PARKING = 6  # Errors there are about so many times those elsewhere.


def shortcut_error(
    ladder: Ladder, sea: Sea, tolerance: float, placement: Placement, device_power: Array
) -> Array:
    """How far each device's yearly power [W] by the shortcut is above that by the plain method."""
    if len(placement.xy) == 1 or not device_power.any():  # Alone, or parked all year, there is no shortcut.
        return np.zeros_like(device_power)
    if len(placement.xy) <= _MOST_DEVICES:
        error, _ = _error_and_power(ladder, sea, tolerance, placement)
        return error
    error, power = _error_and_power(ladder, sea, tolerance, _strip(placement, sea.climate.mean_direction))
    return device_power * error.sum() / (power.sum() + TINY)


def _strip(placement: Placement, direction: float) -> Placement:
    """The devices nearest to a line through the farm along the waves, which keeps the depth of its shadows."""
    across = placement.xy @ [-np.sin(direction), np.cos(direction)]
    nearest = np.argsort(np.abs(across - np.median(across)), kind="stable")[:_MOST_DEVICES]
    return placement._replace(xy=placement.xy[nearest], kind=placement.kind[nearest])


def _error_and_power(ladder: Ladder, sea: Sea, tolerance: float, placement: Placement) -> tuple[Array, Array]:
    climate = sea.climate
    kind = placement.kind
    devices = ladder.fleet.devices_of(kind)
    array = PlainArray(ladder.fleet, placement, sea, _TRUNCATION)
    shortcut = Shortcut(ladder, sea, tolerance)
    responses = [array.coefficients.power(fleet.devices_of(kind)) for fleet in shortcut.fleets]
    intake = shortcut.read(shortcut.local_seas(responses, kind), kind).intake
    fast = Delivery(devices, climate.hs, climate.class_widths, intake).delivered

    count = max(int(_WORK / (len(sea.omega) * len(array.is_owned))), _FEWEST_STATES)
    states, stands_for = _sample(ladder, placement, intake, count)
    plain_intake = array.intake(states)._replace(growth=ladder.growth[states][:, kind])
    plain = Delivery(devices, climate.hs[states], climate.class_widths[states], plain_intake).delivered
    error = (climate.probability[states] * stands_for) @ (fast[states] - plain)
    return error, climate.probability @ fast


def _sample(ladder: Ladder, placement: Placement, intake: Intake, count: int) -> tuple[Array, Array]:
    """Sea states in proportion to the error that each could add to the year's."""
    climate = ladder.sea.climate
    # In headroom, a class of width w reaches w / Hs either side of its centre.
    half_class = (climate.class_widths / (climate.hs + TINY))[:, None]
    is_near_parking = np.abs(intake.headroom) < _NEAR_PARKING + half_class
    is_clear_of_parking = ~is_near_parking & (intake.headroom > 0)
    weight = _WEIGHT_NEAR_PARKING * is_near_parking + is_clear_of_parking
    devices = ladder.fleet.devices_of(placement.kind)
    unparked = Delivery(devices, climate.hs, climate.class_widths, Intake(intake.absorbed)).delivered
    importance = climate.probability * (weight * unparked).sum(axis=1)
    order = np.lexsort((climate.hs, climate.tp.round(), is_near_parking.any(axis=1)))
    return sample_by_importance(importance, order, count)
