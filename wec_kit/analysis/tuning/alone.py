"""Tuning one device on its own."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from wec_kit.analysis.tuning.linear import LinearTuner
from wec_kit.analysis.tuning.pto import Aim, Knobs, Pto, peak_frequency
from wec_kit.analysis.tuning.strokes import STROKE_SLACK
from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.interaction.delivery import TINY
from wec_kit.machines.alone import LoneMachines
from wec_kit.machines.controller import SATURATION_DISCOUNT
from wec_kit.support.checks import Array, InputError
from wec_kit.waves.climate import WaveClimate

# Shares of the waves' energy. A spring is started with its resonance where each is reached, so none skips a peak.
_RESONANCES = (0.02, 0.1, 0.3, 0.5, 0.7, 0.9)
_LEVELS = (0.0, -1.0, 1.0, -2.5, 2.5)  # About the best linear damper, from which a machine's are started.
_SHARES_OF_SPRING = (0.0, 0.25, 0.5, 0.75, 1.0)  # Of the best linear spring, likewise.
# The frequency grid follows the PTO, so it is made again from each result. Springs move it further.
_PASSES = 2
_PASSES_WITH_SPRINGS = 3
_FIRST_STEP = 0.5  # In the knobs.
_LAST_STEP = 0.005


def tuned_alone(pto: Pto, climate: WaveClimate, aim: Aim, farm_of: Callable[[Device], Farm]) -> Pto:
    """The best settings for a lone device, whatever they are now. `farm_of` puts a device in the `climate`."""
    if not pto.device.is_nonlinear:
        return _tuned_linear(pto, climate, aim, farm_of)
    # A machine starts from the best PTOs for small waves. Its limits may make a spring worth less, or harmful.
    in_small_waves = pto._replace(device=pto.bare())
    dampers_only = _tuned_linear(in_small_waves, climate, aim._replace(stiffness=False), farm_of)
    sprung = _tuned_linear(in_small_waves, climate, aim, farm_of) if aim.stiffness else dampers_only
    return _tuned_machine(dampers_only._replace(device=pto.device), sprung, aim, farm_of)


class StrokeNotKept(InputError):
    """No setting meets the cap on the stroke."""

    def __init__(self, cap: float) -> None:
        super().__init__(
            f"No setting of the PTO was found that keeps the rms stroke within {cap:g}. Raise `max_rms_stroke` or "
            '`max_pto_force`. Under control="tuned", limit the stroke with `max_stroke`.'
        )


def _tuned_linear(pto: Pto, climate: WaveClimate, aim: Aim, farm_of: Callable[[Device], Farm]) -> Pto:
    starts = [pto.matched(peak_frequency(pto.device, climate))]
    if aim.stiffness:
        starts += [pto.matched(omega, resonant=True) for omega in _resonances(pto.device, climate)]
    for _ in range(_PASSES_WITH_SPRINGS if aim.stiffness else _PASSES):
        farm = farm_of(starts[0].fitted())
        tuner = LinearTuner(farm, farm.fleet.place([[0, 0]]), [pto], aim)
        # There is no best setting for a link that never moves, so it keeps the one given.
        is_tuned = np.isin(pto.group, pto.group[tuner.is_moved()])
        starts = [
            pto._replace(
                damping=np.where(is_tuned, start.damping, pto.damping), spring=start.spring * is_tuned
            )
            for start in starts
        ]
        starts, power = max((tuner.tuned([start]) for start in starts), key=lambda result: result[1])
        if power == -np.inf:
            raise StrokeNotKept(aim.max_rms_stroke)
    return starts[0]


def _resonances(device: Device, climate: WaveClimate) -> Array:
    """Frequencies [rad/s] across the year's spectrum, which may have a peak of swell and one of wind sea."""
    solved = device.hydrodynamics.omega
    omega = np.linspace(solved[0], solved[-1], 300)
    energy_below = climate.mean_spectrum(omega).cumsum()
    return np.interp(energy_below[-1] * np.array(_RESONANCES), energy_below, omega)


def _tuned_machine(start: Pto, sprung: Pto, aim: Aim, farm_of: Callable[[Device], Farm]) -> Pto:
    """The best settings for a machine, from a `start` and from places on the way to a `sprung` one.

    Parking can make the power step, so no gradient is used.
    """
    farm = farm_of(start.fitted())
    knobs = Knobs([start], aim.stiffness, peak_frequency(start.device, farm.climate))
    # Tuned control sets the dampers' scale itself. With only dampers to tune, the best fixed ones are given.
    is_dampers_only = not aim.stiffness and np.isinf(aim.max_rms_stroke)
    control = "fixed" if is_dampers_only else start.device.control

    @cache
    def outcome(turned: tuple[float, ...]) -> tuple[float, float]:
        (pto,) = knobs.turned(np.array(turned))
        fleet = farm.fleet.with_kinds([pto.fitted().replace(control=control)])
        return _power_and_stroke(LoneMachines(fleet, farm.ladder.sea))

    def loss(turned: Array) -> float:
        power, _ = outcome(tuple(turned))
        return -power / unit

    def stroke_over_cap(turned: Array) -> float:
        _, stroke = outcome(tuple(turned))
        return stroke / aim.max_rms_stroke

    is_damper = np.arange(len(knobs.bounds)) < len(set(start.group))
    towards_sprung = knobs.of([sprung])
    shares = _SHARES_OF_SPRING if aim.stiffness else [0.0]
    by_share = [[share * towards_sprung + level * is_damper for level in _LEVELS] for share in shares]
    unit = max(outcome(tuple(each))[0] for starts in by_share for each in starts) + TINY

    def standing(turned: Array) -> tuple[float, float]:
        return max(stroke_over_cap(turned), STROKE_SLACK), loss(turned)

    def climbed(start: Array) -> Array:
        return minimize(
            loss,
            start,
            method="COBYQA",
            bounds=knobs.bounds,
            constraints=[NonlinearConstraint(stroke_over_cap, -np.inf, 1)]
            if aim.max_rms_stroke < np.inf
            else [],
            options={
                "initial_tr_radius": _FIRST_STEP,
                "final_tr_radius": _LAST_STEP,
                "feasibility_tol": 1e-4,
            },
        ).x

    # One climb is from the device's own spring, so that tuning springs is no worse than leaving them.
    with_own_spring, *with_others = [min(starts, key=standing) for starts in by_share]
    starts = [with_own_spring, *sorted(with_others, key=standing)[:1]]
    best = min(map(climbed, starts), key=standing)
    if stroke_over_cap(best) > STROKE_SLACK:
        raise StrokeNotKept(aim.max_rms_stroke)
    (pto,) = knobs.turned(best)
    return pto


def _power_and_stroke(lone: LoneMachines) -> tuple[float, float]:
    """The yearly power [W], less what linearisation overstates, and the largest damper's rms stroke [m]."""
    (operation,) = lone.alone
    books = lone.lone_books()
    probability = lone.sea.climate.probability
    trusted = 1 - SATURATION_DISCOUNT * operation.saturated_share
    variance = probability @ ((1 - books["parked_share"]) * operation.displacement_variance)
    has_damper = lone.machines[0].links.damping > 0
    return float(probability @ (trusted * books["power"][:, 0])), float(np.sqrt(variance[has_damper].max()))
