"""What the model of a machine may get wrong in one layout, and what to do about it."""

from typing import NamedTuple

import numpy as np

from wec_kit.interaction.delivery import TINY, Delivery
from wec_kit.interaction.fast import Model
from wec_kit.interaction.fleet import Placement
from wec_kit.support.checks import Array
from wec_kit.waves.classes import Classes

_LARGE = {"q": 0.005, "power": 0.03}  # The errors that the kit means always to warn of.
SUSPECT_IN_POWER = 0.028
_SUSPECT = {
    "q": 0.004,
    "power": SUSPECT_IN_POWER,
}  # For one cause. These leave room for its estimate's own error.
_PARTS = 5  # Into which each class of Hs is split.
_WIDE_CLASSES = (
    "The classes of Hs are so wide that splitting them changes q by {q:.3f} and the power by {power:.1%}. Use a "
    "climate with narrower classes, such as read_climate makes from a series. If `climate.class_widths` are not "
    "the true ones, set `hs_width`."
)
_FEW_HEIGHTS = (
    "The climate has too few heights to tell how often the devices park or reach their rating. If each sea state "
    "stood for the heights around it, q would change by {q:.3f} and the power by {power:.1%}. Use a table or a "
    "series with more heights, or say what the sea states stand for with climate.replace(hs_width=...): "
    "0 if they are exact."
)
_SATURATION = (
    "Linearising the force limit and the drag makes the power about {power:.1%} too {side}, because the motion is "
    "far from Gaussian. Take the power from `simulate` in the seas that matter. The error is smaller "
    "with a higher force limit, or less drag."
)
_SHORTCUT = (
    "The fast path for machines is off by about {q:.3f} in q and {power:.1%} in power for this layout, since they "
    "change each other's waves so much. "
    'Take both from farm.check, or from evaluate(method="plain").'
)


class Error(NamedTuple):
    """One cause's error in `q` and as a share of the `power`, and the `message` that tells of it."""

    q: float = 0.0
    power: float = 0.0
    message: str = ""

    def complaint(self) -> str:
        """The message, filled in."""
        side = "high" if self.power > 0 else "low"
        return self.message.format(q=abs(self.q), power=abs(self.power), side=side)


class ModelErrors(NamedTuple):
    """The errors from the width of the classes of Hs, from linearisation, and from the fast path."""

    classes: Error = Error()
    saturation: Error = Error()
    shortcut: Error = Error()

    def estimates(self) -> dict[str, float]:
        """What `Farm.evaluate` lists."""
        parts = {
            "class_error": abs(self.classes.power),
            "saturation_error": abs(self.saturation.power),
            "shortcut_error": abs(self.shortcut.power),
        }
        return {"model_error": sum(parts.values()), **parts}

    def complaints(self) -> list[str]:
        """A message for each error that is large, or for the largest if only their sum is."""
        blamed = []
        for measure, large in _LARGE.items():
            errors = np.array([getattr(error, measure) for error in self])
            blamed += list(np.flatnonzero(np.abs(errors) > _SUSPECT[measure]))
            if abs(errors.sum()) > large:
                blamed.append(np.abs(errors).argmax())
        return [self[index].complaint() for index in sorted(set(blamed))]


def model_errors(model: Model, placement: Placement, with_shortcut: bool) -> ModelErrors:
    """The errors of a layout's power by this `model`. For the plain method, pass ``with_shortcut=False``."""
    if not model.fleet.is_nonlinear:
        return ModelErrors(_class_error(model, placement))
    saturation = Error(0.0, model.saturation_error(placement), _SATURATION)
    shortcut = _shortcut_error(model, placement) if with_shortcut else Error()
    return ModelErrors(_class_error(model, placement), saturation, shortcut)


def _shortcut_error(model: Model, placement: Placement) -> Error:
    device_power = model.device_power(placement)
    excess = model.shortcut_error(placement, device_power).sum()
    return Error(
        excess / (model.power_alone(placement) + TINY), excess / (device_power.sum() + TINY), _SHORTCUT
    )


class _Way(NamedTuple):
    """A way to take the sea states: as classes of these `widths` [m], split into `parts`, with that `leaning`."""

    widths: Array
    parts: int = 1
    leaning: Array | float = 0.0


def _class_error(model: Model, placement: Placement) -> Error:
    """How much the result moves when the sea states are taken in other ways that are as plausible.

    A table does not say how heights lie within a class, so its classes are split evenly, and also leaning as the
    classes beside them suggest. A short list, which was taken as exact, is tried as classes.
    """
    climate = model.sea.climate
    widths = climate.class_widths
    classes = Classes(climate.hs, climate.probability)
    if widths.any():
        other_ways = [_Way(widths, _PARTS), _Way(widths, _PARTS, classes.leaning(widths))]
        if climate.hs_width is None:  # The widths were only inferred, so wider ones are tried too.
            other_ways.append(_Way(np.maximum(widths, classes.room()), _PARTS))
        message = _WIDE_CLASSES
    elif climate.hs_width is None:
        other_ways = [_Way(classes.room())]
        message = _FEW_HEIGHTS
    else:
        return Error()
    ways = [_Way(widths), *other_ways]
    power = _yearly_powers(model, placement, ways, alone=False)
    q = power / _yearly_powers(model, placement, ways, alone=True)
    return Error(max(q[0] - q[1:], key=abs), max(power[0] / power[1:] - 1, key=abs), message)


def _yearly_powers(model: Model, placement: Placement, ways: list[_Way], alone: bool) -> Array:
    """The layout's power [W] in each of the `ways`."""
    climate = model.sea.climate
    devices = model.fleet.devices_of(placement.kind)
    intake_at = model.intake(placement, alone)
    powers = np.full(len(ways), TINY)
    for index, way in enumerate(ways):
        widths = np.minimum(way.widths, 2 * climate.hs)
        for offset in (np.arange(way.parts) + 0.5) / way.parts - 0.5:
            hs = climate.hs + offset * widths
            factor = ((hs + TINY) / (climate.hs + TINY))[:, None] ** 2
            delivered = Delivery(devices, hs, widths / way.parts, intake_at(factor)).delivered
            probability = climate.probability * (1 + way.leaning * offset) / way.parts
            powers[index] += probability @ delivered.sum(axis=1)
    return powers
