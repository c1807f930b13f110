"""What the model of a machine may get wrong in one layout, and what to do about it. There are three causes.

- Classes: a table does not say how the heights lie within a class of Hs.
- Saturation: a damper at its force limit acts as dry friction, and the motion is then not Gaussian. No simple
  formula follows that error, so it is measured on records of the lone machine.
- The shortcut: it is compared with the plain method, in a sample of the sea states. Both are given the same
  hydrodynamics, so those may be coarse, and a sample of the difference is far steadier than one of the power.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from wec_kit.hydro.partial_waves import jacobi_anger
from wec_kit.interaction.delivery import TINY, Delivery, Intake
from wec_kit.interaction.fast.model import Model
from wec_kit.interaction.fleet import Fleet, Kind, Placement
from wec_kit.interaction.yearly import Account, delivery_of
from wec_kit.machines.alone import LoneMachines
from wec_kit.machines.controller import Machine
from wec_kit.machines.plain import PlainArray
from wec_kit.machines.records import Record, Waves, lone_impedance, periodic_solution, random_waves
from wec_kit.machines.shortcut import ExposureTable, Shortcut
from wec_kit.support.checks import Array
from wec_kit.support.progress import progress_bar
from wec_kit.support.threads import one_thread
from wec_kit.waves.classes import Classes
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.sea import Sea

_LARGE = {"q": 0.005, "power": 0.03}  # The errors that the kit means always to warn of.
SUSPECT_IN_POWER = 0.028
# For one cause. These leave room for its estimate's own error.
_SUSPECT = {"q": 0.004, "power": SUSPECT_IN_POWER}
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

_STATES = 16  # In the sample.
_WAVES = 2400  # In all its records together. They leave about 0.25 % of noise in the power.
_CLOSE_CALL = 0.008  # An error this near to SUSPECT_IN_POWER is measured again,
_LONGER = 6  # on records so many times as long.
_SHELTER = 0.5  # In headroom. A sheltered machine runs in seas that would park it alone, so those count too.
# Drag's share of the power causes about this much of the error that saturation's does.
_DRAG_LIKE_SATURATION = 0.3
_NEGLIGIBLE = 0.01  # A year that is less nonlinear than this is not simulated: its error is under 0.1 %.

_TRUNCATION = 1e-2  # The size of the first partial wave left out.
_MOST_DEVICES = 50  # They take a few seconds. Of a larger farm only a strip is solved.
_WORK = 1.5e5  # Sea states x frequencies x links, for about a second.
_FEWEST_STATES = 24
_NEAR_PARKING = 0.3  # In headroom.
_WEIGHT_NEAR_PARKING = 6  # Errors there are about so many times those elsewhere.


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

    classes: Error
    saturation: Error
    shortcut: Error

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


def model_errors(
    model: Model, placement: Placement, with_shortcut: bool, account: Account | None = None
) -> ModelErrors:
    """The errors of a layout's power by this `model`. For the plain method, pass ``with_shortcut=False``.

    All three are found from one `account`. A caller that has it passes it, and the layout is not solved again.
    """
    account = account or model.account(placement)
    saturation = Error(0.0, model.saturation_error(account.intake(1.0), placement.kind), _SATURATION)
    excess = model.shortcut_error(placement, account.power).sum() if with_shortcut else 0.0
    in_q = excess / (model.power_alone(placement) + TINY)
    shortcut = Error(in_q, excess / (account.power.sum() + TINY), _SHORTCUT)
    return ModelErrors(_class_error(model, placement, account), saturation, shortcut)


# Classes of Hs.


class _Way(NamedTuple):
    """A way to take the sea states: as classes of these `widths` [m], split into `parts`, with that `leaning`."""

    widths: Array
    parts: int = 1
    leaning: Array | float = 0.0


def _class_error(model: Model, placement: Placement, account: Account) -> Error:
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
    power = _yearly_powers(model, placement, ways, account)
    q = power / _yearly_powers(model, placement, ways, model.account(placement, alone=True))
    return Error(max(q[0] - q[1:], key=abs), max(power[0] / power[1:] - 1, key=abs), message)


def _yearly_powers(model: Model, placement: Placement, ways: list[_Way], account: Account) -> Array:
    """The layout's power [W] in each of the `ways`."""
    climate = model.sea.climate
    devices = model.fleet.devices_of(placement.kind)
    powers = np.full(len(ways), TINY)
    for index, way in enumerate(ways):
        widths = np.minimum(way.widths, 2 * climate.hs)
        for offset in (np.arange(way.parts) + 0.5) / way.parts - 0.5:
            hs = climate.hs + offset * widths
            factor = ((hs + TINY) / (climate.hs + TINY))[:, None] ** 2
            delivered = Delivery(devices, hs, widths / way.parts, account.intake(factor)).delivered
            probability = climate.probability * (1 + way.leaning * offset) / way.parts
            powers[index] += probability @ delivered.sum(axis=1)
    return powers


# Saturation.


class Saturation:
    """What linearisation gets wrong for the `lone` machines, in a sample of their kinds and sea states."""

    def __init__(self, lone: LoneMachines) -> None:
        self._fleet = fleet = lone.fleet
        self._climate = climate = lone.sea.climate
        intake = lone.intake
        sheltered = intake._replace(headroom=intake.headroom + _SHELTER)
        delivered = delivery_of(fleet, climate, sheltered, np.arange(len(fleet.kinds))).delivered
        energy = climate.probability[:, None] * np.bincount(fleet.kind) * delivered
        energy[climate.hs == 0] = 0  # Only rounding.
        saturated = np.transpose([operation.saturated_share for operation in lone.alone])
        dragged = intake.drag / (intake.drag + intake.absorbed + TINY)
        nonlinearity = saturated + _DRAG_LIKE_SATURATION * dragged
        importance = (energy * nonlinearity).ravel()
        self._is_negligible = importance.sum() <= _NEGLIGIBLE * energy.sum()

        picked, self._stands_for = sample_by_importance(
            importance, np.argsort(nonlinearity, axis=None), _STATES
        )
        self._states, self._kinds = np.unravel_index(picked, energy.shape)
        self._ratios_by_length: dict[int, Array] = {}

    def yearly_error(self, intake: Intake, kind: Array) -> float:
        """The share by which the yearly power of devices of each `kind`, with this `intake`, is overstated."""
        if self._is_negligible:
            return 0.0
        error = self._yearly_error(intake, kind, _WAVES)
        if abs(abs(error) - SUSPECT_IN_POWER) < _CLOSE_CALL:
            return self._yearly_error(intake, kind, _LONGER * _WAVES)
        return error

    def worst(self) -> tuple[int, float]:
        """The sampled sea state that seems worst, and the share by which what is absorbed there is overstated."""
        if self._is_negligible:
            return 0, 0.0
        worst = [np.abs(self._ratios(_WAVES) - 1).argmax()]
        # The worst of many noisy records is partly noise, so it is measured afresh.
        (ratio,) = _nonlinear_over_linearised(
            self._fleet, self._climate, self._states[worst], self._kinds[worst], 2 * _WAVES
        )
        return int(self._states[worst].item()), float(1 / ratio - 1)

    def _ratios(self, waves: int) -> Array:
        if waves not in self._ratios_by_length:
            found = _nonlinear_over_linearised(self._fleet, self._climate, self._states, self._kinds, waves)
            self._ratios_by_length[waves] = found
        return self._ratios_by_length[waves]

    def _yearly_error(self, intake: Intake, kind: Array, waves: int) -> float:
        shape = (len(self._climate.hs), len(self._fleet.kinds))
        ratio = np.ones(shape)
        ratio[self._states, self._kinds] = self._ratios(waves)
        stands_for = np.zeros(shape)
        stands_for[self._states, self._kinds] = self._stands_for

        corrected = intake._replace(absorbed=intake.absorbed * ratio[:, kind])
        delivered = delivery_of(self._fleet, self._climate, intake, kind).delivered
        truly_delivered = delivery_of(self._fleet, self._climate, corrected, kind).delivered
        excess = self._climate.probability @ (stands_for[:, kind] * (delivered - truly_delivered)).sum(axis=1)
        power = self._climate.probability @ delivered.sum(axis=1)
        return float(excess / max(power - excess, TINY))


_saturations: WeakKeyDictionary[LoneMachines, Saturation] = WeakKeyDictionary()


def saturation_of(lone: LoneMachines) -> Saturation:
    """Its records do not depend on the layout, so they are kept as long as the machines."""
    return _saturations.get(lone) or _saturations.setdefault(lone, Saturation(lone))


def _nonlinear_over_linearised(
    fleet: Fleet, climate: WaveClimate, states: Array, kinds: Array, waves: int
) -> Array:
    """The ratio of the absorbed powers, for each pair of a sea state and a kind. They share so many `waves`."""
    # Several short records converge sooner than one long one, and take less memory.
    repeats = max(_STATES // len(states), 1)
    duration = waves / (repeats * len(states)) * climate.tp[states].mean()
    record = Record(duration, fleet.omega_range)
    sea = record.sea(climate)
    rng = np.random.default_rng(0)  # An estimate must not change from call to call.
    recorders = {kind: _Recorder(fleet.kinds[kind], fleet.omega_range, record) for kind in set(kinds)}
    ratios = []
    with one_thread():
        for state, kind in zip(
            progress_bar(states.repeat(repeats), "Checking records"), kinds.repeat(repeats)
        ):
            ratios.append(recorders[kind].ratio(random_waves(sea, state, rng)))
    return np.reshape(ratios, (len(states), repeats)).mean(axis=1)


class _Recorder:
    """One `kind` of machine at the harmonics of a `record`. What does not depend on the waves is found once."""

    def __init__(self, kind: Kind, band: tuple[float, float], record: Record) -> None:
        self._device, self._heading = kind
        self._record = record
        self._machine = Machine(kind.device, record.omega[record.in_band])
        self._unit_force = kind.device.hydrodynamics.propagating_force(self._machine.omega)
        self._impedance = lone_impedance(kind.device, record.omega, band)
        self._compliance = kind.device.links.weights @ np.linalg.inv(self._impedance[record.in_band])

    def ratio(self, waves: Waves) -> float:
        """The absorbed power with the true forces, over that with the linearised ones."""
        record = self._record
        links = self._device.links
        plane_waves = jacobi_anger(self._device.hydrodynamics.order, waves.direction - self._heading)
        excitation = np.einsum("fim,mf->fi", self._unit_force, plane_waves)
        force = np.zeros(self._impedance.shape[:2], complex)
        force[record.in_band] = waves.amplitude[:, None] * excitation

        # The linearisation is given the very same waves, so that only the forces' laws differ.
        free_motion = np.einsum("fli,fi->fl", self._compliance, force[record.in_band])
        free = np.einsum("fi,fj->fij", free_motion, free_motion.conj()) / 2
        linearised = self._machine.operate(free[None], np.ones(1)).at((0, 0))
        solution = periodic_solution(
            self._impedance, force, record.omega, links, linearised.setting, is_rough=True
        )
        absorbed = (solution.pto_force * solution.velocity).sum(axis=1).mean()
        return float(absorbed / (linearised.absorbed_power + TINY))


# The shortcut.


def shortcut_error(
    table: ExposureTable, sea: Sea, tolerance: float, placement: Placement, device_power: Array
) -> Array:
    """How far each device's yearly power [W] by the shortcut is above that by the plain method."""
    if len(placement.xy) == 1 or not device_power.any():  # Alone, or parked all year, there is no shortcut.
        return np.zeros_like(device_power)
    if len(placement.xy) <= _MOST_DEVICES:
        error, _ = _error_and_power(table, sea, tolerance, placement)
        return error
    error, power = _error_and_power(table, sea, tolerance, _strip(placement, sea.climate.mean_direction))
    return device_power * error.sum() / (power.sum() + TINY)


def _strip(placement: Placement, direction: float) -> Placement:
    """The devices nearest to a line through the farm along the waves, which keeps the depth of its shadows."""
    across = placement.xy @ [-np.sin(direction), np.cos(direction)]
    nearest = np.argsort(np.abs(across - np.median(across)), kind="stable")[:_MOST_DEVICES]
    return placement._replace(xy=placement.xy[nearest], kind=placement.kind[nearest])


def _error_and_power(
    table: ExposureTable, sea: Sea, tolerance: float, placement: Placement
) -> tuple[Array, Array]:
    climate = sea.climate
    kind = placement.kind
    devices = table.fleet.devices_of(kind)
    array = PlainArray(table.fleet, placement, sea, _TRUNCATION)
    shortcut = Shortcut(table, sea, tolerance)
    responses = [array.coefficients.power(fleet.devices_of(kind)) for fleet in shortcut.fleets]
    intake = shortcut.read(shortcut.local_seas(responses, kind), kind).intake
    fast = delivery_of(table.fleet, climate, intake, kind).delivered

    count = max(int(_WORK / (len(sea.omega) * len(array.is_owned))), _FEWEST_STATES)
    states, stands_for = _sample(table, placement, intake, count)
    plain_intake = array.intake(states)._replace(growth=table.growth[states][:, kind])
    plain = Delivery(devices, climate.hs[states], climate.class_widths[states], plain_intake).delivered
    error = (climate.probability[states] * stands_for) @ (fast[states] - plain)
    return error, climate.probability @ fast


def _sample(table: ExposureTable, placement: Placement, intake: Intake, count: int) -> tuple[Array, Array]:
    """Sea states in proportion to the error that each could add to the year's."""
    climate = table.sea.climate
    # In headroom, a class of width w reaches w / Hs either side of its centre.
    half_class = (climate.class_widths / (climate.hs + TINY))[:, None]
    is_near_parking = np.abs(intake.headroom) < _NEAR_PARKING + half_class
    is_clear_of_parking = ~is_near_parking & (intake.headroom > 0)
    weight = _WEIGHT_NEAR_PARKING * is_near_parking + is_clear_of_parking
    unparked = delivery_of(table.fleet, climate, Intake(intake.absorbed), placement.kind).delivered
    importance = climate.probability * (weight * unparked).sum(axis=1)
    order = np.lexsort((climate.hs, climate.tp.round(), is_near_parking.any(axis=1)))
    return sample_by_importance(importance, order, count)


def sample_by_importance(importance: Array, order: Array, count: int) -> tuple[Array, Array]:
    """About `count` indices, and how many entries each stands for. No chance is involved.

    The entries are laid end to end in the `order` given, each as long as its `importance`, and are picked at
    even steps. So neighbours in that order should be alike. An entry that is longer than a step is always picked.
    """
    matters = importance > 0
    if matters.sum() <= count:
        return np.flatnonzero(matters), np.ones(matters.sum())
    is_certain = np.zeros(len(importance), bool)
    while True:
        rest = np.where(is_certain, 0.0, importance)
        chance = np.where(is_certain, 1.0, (count - is_certain.sum()) * rest / rest.sum())
        if not (chance > 1).any():
            break
        is_certain |= chance > 1
    picks_so_far = np.floor(np.cumsum(chance[order]) + 0.5)
    picked = order[np.diff(picks_so_far, prepend=0) > 0]
    return picked, 1 / chance[picked]
