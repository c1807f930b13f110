"""The full report on one layout: where its power goes, and how far the figures may be off."""

from collections.abc import Callable

import numpy as np

from wec_kit.interaction import accuracy
from wec_kit.interaction.fast import Model, require_power
from wec_kit.interaction.fleet import Placement
from wec_kit.support.storage import position_variables
from wec_kit.waves.climate import HOURS_PER_YEAR
from wec_kit.waves.grids import PowerSpectrum


def power_variables(model: Model, placement: Placement, is_fast: bool) -> dict[str, tuple]:
    """The powers that `Farm.evaluate` lists, by the fast method or the plain one."""
    account = model.account(placement) if is_fast else model.plain_account(placement)
    power = account.power.sum()
    alone = model.lone_power[placement.kind]
    lone_density = model.account(placement, alone=True).density
    # A device with no PTO has nothing to gain or lose.
    device_q = np.divide(account.power, alone, np.ones_like(alone), where=alone > 0)
    yearly = {name: model.sea.climate.probability @ values for name, values in account.books.items()}
    parked = yearly.pop("parked_share")
    del yearly["power"]
    return {
        "power": ((), power, "W"),
        "q": ((), power / require_power(alone.sum()), "1"),
        "isolated_power": ((), alone.mean(), "W"),
        "yearly_energy": ((), power * HOURS_PER_YEAR / 1e6, "MW h"),
        "device_power": ("device", account.power, "W"),
        "device_q": ("device", device_q, "1"),
        "power_density": ("omega", account.density.sum(axis=1), "W s rad-1"),
        "isolated_power_density": ("omega", lone_density.mean(axis=1), "W s rad-1"),
        **{name: ((), values.sum(), "W") for name, values in yearly.items()},
        "parked_share": ((), parked.mean(), "1"),
        "device_parked_share": ("device", parked, "1"),
        **position_variables(placement.xy),
    }


def error_estimates(
    placement: Placement, power: float, is_fast: bool, model: Callable[..., Model], spectrum: PowerSpectrum
) -> dict[str, float]:
    """The estimates that `Farm.evaluate` lists. `model` takes the options of `Farm.model`."""
    working = model()
    if working.fleet.is_nonlinear and not is_fast:  # Or the shortcut's error would be blamed on the grids.
        power, _ = working.power_and_q(placement)
    q = power / working.power_alone(placement)
    finer_power, finer_q = model(refinement=2.0).power_and_q(placement)
    tighter_power, tighter_q = model(tolerance=working.tolerance / 10).power_and_q(placement)
    _, propagating_q = model(evanescent=False).power_and_q(placement)
    return {
        "frequency_error": abs(finer_q - q),
        "truncation_error": abs(tighter_q - q),
        "power_error": max(abs(power / finer_power - 1), abs(power / tighter_power - 1)),
        "interpolation_error": accuracy.interpolation_error(working.fleet.linear, working.sea.climate),
        "evanescent_effect": q - propagating_q,
        "near_field_error": accuracy.near_field_error(working.fleet, placement),
        **accuracy.outside_grid(working.sea.grid, working.sea.climate, spectrum),
        # The farm fills these in, if it has machines.
        **dict.fromkeys(("model_error", "class_error", "saturation_error", "shortcut_error"), 0.0),
    }
