"""Tuning each device of an array for the most total power."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from wec_kit.analysis.tuning.alone import StrokeNotKept, tuned_alone
from wec_kit.analysis.tuning.linear import LinearTuner
from wec_kit.analysis.tuning.pto import Aim, Pto, peak_frequency
from wec_kit.analysis.tuning.strokes import STROKE_SLACK, rms_stroke
from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.interaction.fleet import Placement
from wec_kit.support.checks import Array

_SIDE_ON = 1e-6  # Of the best device's power. One that absorbs less alone has no best PTO of its own.
_MOST_TIGHTENINGS = 5


def tuned_together(farm: Farm, placement: Placement, aim: Aim) -> Farm:
    """The best farm that is found, of those that keep the stroke. The farm as it is counts among them."""
    ptos = [Pto.of(_with_dampers(device), None, aim) for device, _ in farm.fleet.kinds]
    found = []
    with suppress(StrokeNotKept):
        if farm.fleet.is_nonlinear:
            found = _tuned_machines(farm, placement, ptos, aim)
        else:
            found = [_fitted(farm, _tuned_linear(farm, placement, _each_alone(farm, ptos, aim), aim))]
    given = farm.replace(device=farm.fleet.devices_of(placement.kind))
    if _stroke_over_cap(given, placement, aim) <= STROKE_SLACK:
        found.append(given)
    if not found:
        raise StrokeNotKept(aim.max_rms_stroke)
    return max(found, key=lambda candidate: _power(candidate, placement.xy))


def _power(farm: Farm, xy: Array) -> float:
    """`Farm.power` [W], without its warning, which is for the farm that is returned."""
    placement = farm.fleet.place(xy)
    return farm.model(placement).device_power(placement).sum()


def _with_dampers(device: Device) -> Device:
    """Under tuned control a device need not have been given a damper."""
    if device.control == "tuned" and not device.pto_damping.any():
        return device.replace(pto_damping=device.linear().pto_damping)
    return device


def _fitted(farm: Farm, ptos: Sequence[Pto]) -> Farm:
    """The farm with a PTO for each position. Those that are one object give one device, which is solved once."""
    devices = {id(pto): pto.fitted() for pto in ptos}
    return farm.replace(device=[devices[id(pto)] for pto in ptos])


def _stroke_over_cap(farm: Farm, placement: Placement, aim: Aim) -> float:
    """The longest stroke, over its cap."""
    if np.isinf(aim.max_rms_stroke):
        return 0.0
    return float(rms_stroke(farm, placement.xy).max() / aim.max_rms_stroke)


def _each_alone(farm: Farm, ptos: Sequence[Pto], aim: Aim) -> list[Pto]:
    """Each kind's best PTO, were it alone."""
    sea = farm.sea(0.0)
    power = np.einsum("fd,fdk->k", sea.weights, farm.fleet.linear.lone_power(sea.omega, sea.directions))
    tuned = []
    for pto, (_, heading), own_power in zip(ptos, farm.fleet.kinds, power):

        def farm_of(device: Device, heading: float = heading) -> Farm:
            return farm.replace(device=device, headings=heading)

        if not len(pto.weights):  # An obstacle, with nothing to tune.
            tuned.append(pto)
        elif own_power < _SIDE_ON * power.max():
            tuned.append(pto.matched(peak_frequency(pto.device, farm.climate)))
        else:
            tuned.append(tuned_alone(pto, farm.climate, aim, farm_of))
    return tuned


def _tuned_linear(farm: Farm, placement: Placement, by_kind: Sequence[Pto], aim: Aim) -> list[Pto]:
    """The PTO of each position, from a start `by_kind`."""
    ptos = [by_kind[kind] for kind in placement.kind]
    passes = 2 if aim.stiffness else 1  # Springs move the resonances, so the frequency grid is made again.
    for _ in range(passes):
        current = _fitted(farm, ptos)
        ptos, power = LinearTuner(current, current.fleet.place(placement.xy), ptos, aim).tuned(ptos)
    if power == -np.inf:
        raise StrokeNotKept(aim.max_rms_stroke)
    return ptos


def _tuned_machines(farm: Farm, placement: Placement, ptos: Sequence[Pto], aim: Aim) -> list[Farm]:
    """Farms that keep the stroke: each machine at its own best, and those changed as their stand-ins would be."""
    tightened = aim
    for _ in range(_MOST_TIGHTENINGS):
        own_best = _each_alone(farm, ptos, tightened)
        as_alone = _fitted(farm, [own_best[kind] for kind in placement.kind])
        candidates = [as_alone]
        with suppress(StrokeNotKept):
            candidates.append(_fitted(farm, _adjusted(farm, placement, own_best, tightened)))
        ratios = [_stroke_over_cap(candidate, placement, aim) for candidate in candidates]
        if min(ratios) <= STROKE_SLACK:
            return [candidate for candidate, ratio in zip(candidates, ratios) if ratio <= STROKE_SLACK]
        # Neighbours lengthen some strokes, so the machines are tuned to a shorter one.
        tightened = tightened._replace(max_rms_stroke=tightened.max_rms_stroke / min(ratios))
    return []


def _adjusted(farm: Farm, placement: Placement, own_best: Sequence[Pto], aim: Aim) -> list[Pto]:
    """Each machine's `own_best` PTO, changed by as much as the array changes the best for its linear stand-in."""
    by_position = [own_best[kind] for kind in placement.kind]
    stand_ins = _fitted(farm, by_position).linearised()
    linear = stand_ins.fleet.devices_of(stand_ins.fleet.kind)
    ptos = []
    for kind, pto in enumerate(own_best):
        position = list(placement.kind).index(kind)
        no_spring = np.zeros_like(pto.spring)  # The stand-in has the machine's already.
        ptos.append(pto._replace(device=linear[position], spring=no_spring))
    alone = _each_alone(stand_ins, ptos, aim)
    together = _tuned_linear(stand_ins, placement, alone, aim)
    adjusted = []
    for kind, in_array in zip(placement.kind, together):
        machine = own_best[kind]
        damping = machine.damping * in_array.damping / alone[kind].damping
        spring = np.maximum(machine.spring + in_array.spring - alone[kind].spring, machine.softest_spring())
        adjusted.append(machine._replace(damping=damping, spring=spring))
    return adjusted
