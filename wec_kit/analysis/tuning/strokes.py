"""How far the PTOs travel over the year, and whether linear theory still holds there."""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.device.device import Device
from wec_kit.device.links import Links, ownership
from wec_kit.device.quarter_turns import slid_panels
from wec_kit.farm import Farm
from wec_kit.interaction.coefficients import ArrayCoefficients
from wec_kit.interaction.delivery import TINY, Intake
from wec_kit.interaction.fast import delivery_of
from wec_kit.interaction.fleet import Fleet, Placement
from wec_kit.machines.limited_plain import PlainArray
from wec_kit.support.calls import checked
from wec_kit.support.checks import Array, warn
from wec_kit.waves.sea import Sea

STROKE_SLACK = 1.002  # A stroke this far over its cap meets it: sums on two grids differ by as much.
# Of the radius. A hull that slides further sheds eddies, and meets waves of another phase.
_SIDEWAYS_ROOM = 0.5


@checked
def rms_stroke(farm: Farm, positions: ArrayLike = ((0.0, 0.0),)) -> Array:
    """Each device's stroke over the year: the root mean square of its damper's displacement [m, or rad].

    Of several dampers it is the largest. Time spent parked counts as no stroke. `Device.max_stroke` is another
    measure: twice the standard deviation, in each sea state.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2). By default there is one device, alone.

    Examples
    --------
    >>> farm = wk.Farm(wk.cases.yeu_barge(), wk.cases.yeu_climate())
    >>> wk.rms_stroke(farm).round(2)
    array([0.66])
    """
    placement = farm.fleet.place(positions)
    farm.warn_of_band()
    is_owned = ownership([device.links for device in farm.fleet.devices_of(placement.kind)])
    return (_by_link(farm, placement)[:, None] * is_owned).max(axis=0)


def running_weights(fleet: Fleet, sea: Sea, kind: Array) -> Array:
    """The sea's weights (frequency, direction, device), for the time that linear devices are not parked."""
    any_power = np.ones((len(sea.climate.hs), len(kind)))
    return sea.weights_by_device(delivery_of(fleet, sea.climate, Intake(any_power), kind).running)


def warn_of_long_strokes(farm: Farm, placement: Placement) -> None:
    """Warn if some hull moves too far for linear theory."""
    strokes = _by_link(farm, placement)
    longest = np.concatenate([_longest_linear(device) for device in farm.fleet.devices_of(placement.kind)])
    worst = np.argmax(strokes / longest)
    if strokes[worst] > longest[worst]:
        warn(
            f"The tuned strokes reach {strokes[worst]:.3g} rms (in m, or rad), while linear theory holds for "
            f"this hull up to about {longest[worst]:.3g}. The power is too hopeful. Pass `max_rms_stroke`, "
            "below that value; rms_stroke lists each device's."
        )


def _by_link(farm: Farm, placement: Placement) -> Array:
    """The rms stroke of every link that has a damper, and 0 for the others."""
    fleet = farm.fleet
    climate = farm.climate
    devices = fleet.devices_of(placement.kind)
    links = Links.joined([device.links for device in devices])
    is_owned = ownership([device.links for device in devices])
    sea = farm.sea(placement.extent)
    if fleet.is_nonlinear:
        operation, headroom = PlainArray(fleet, placement, sea, farm.tolerance).settle(
            np.arange(len(climate.hs))
        )
        intake = Intake(np.ones_like(headroom), headroom=headroom)
        running = delivery_of(fleet, climate, intake, placement.kind).running @ is_owned.T
        variance = climate.probability @ (running * operation.displacement_variance)
    else:
        _, motion = ArrayCoefficients(fleet, placement, sea, farm.tolerance).on_links(devices, links.weights)
        weights = running_weights(fleet, sea, placement.kind) @ is_owned.T
        variance = np.einsum("fdl,fld->l", weights, np.abs(motion) ** 2) / 2
    return np.sqrt(variance) * (links.damping > 0)


def _longest_linear(device: Device) -> Array:
    """For each link, the rms stroke at which two standard deviations use up the room that its part has."""
    by_dof = []
    for motion in device.hydrodynamics.motions:
        part = slid_panels(device.hull, motion)
        if not part.any():  # A generalised DOF may move its panels only across themselves.
            part = motion.any(axis=1)
        heights = device.hull.panels[part, :, 2]
        is_submerged = heights.max() < -1e-6
        # A submerged part would break the surface, and a floating one leave the water.
        vertical_room = -heights.max() if is_submerged else -heights.min()
        vertical = np.abs(motion[part, 2]).max() / vertical_room
        sideways = np.hypot(motion[part, 0], motion[part, 1]).max() / (_SIDEWAYS_ROOM * device.radius)
        by_dof.append(2 * max(vertical, sideways))
    return 1 / ((np.abs(device.links.weights) * by_dof).max(axis=1) + TINY)
