"""From what a file holds to a climate, with a description of what was understood."""

from typing import TypeVar

import numpy as np

from wec_kit.readers.waves.request import Request, SeaStates, Spectra
from wec_kit.readers.waves.scatter_table import can_be_waves
from wec_kit.readers.waves.weighting import binned, record_weights
from wec_kit.support.checks import InputError, positive
from wec_kit.waves.climate import Climate, WaveClimate
from wec_kit.waves.measured import MeasuredClimate, spread_over
from wec_kit.waves.spectra import CONVENTIONS, coming_from, direction_from_bearing, period_over_tp

_JONSWAP_GAMMA = 3.3
_FROM_THE_WEST = 270.0  # The bearing of waves that travel towards +x.

Found = TypeVar("Found", SeaStates, Spectra)


def from_sea_states(states: SeaStates, request: Request) -> Climate:
    """The climate of a scatter table or a series."""
    states = _in_compass_bearings(states, request)
    if states.weight is not None:
        request.refuse("is a scatter table", "seasons", "form")
    gamma = _JONSWAP_GAMMA if request.gamma is None else positive(request.gamma, "gamma")
    to_tp, period_note = _factor_to_tp(states.kind, request, gamma)

    notes = list(states.notes)
    if states.weight is None:
        weight, weighting_note = record_weights(request, states.times, len(states.hs))
        hs, period, bearing, weight = binned(states.hs, states.period, states.bearing, weight)
        notes.append(weighting_note)
    else:
        hs = states.hs
        period = states.period
        bearing = states.bearing
        weight = states.weight
    if weight.any() and not can_be_waves(hs, period, weight):
        raise InputError(
            f"{request.source}: these waves are too steep or too long to exist. Check the columns and their units."
        )

    notes.append(period_note)
    notes.append("Bretschneider spectra" if gamma == 1 else f"JONSWAP with gamma {gamma:g}")
    notes.append("long-crested" if request.spreading is None else f"spreading s = {request.spreading}")
    return Climate(
        hs,
        to_tp * period,
        weight,
        direction=0.0 if bearing is None else direction_from_bearing(bearing),
        gamma=gamma,
        spreading=request.spreading,
        description=_description(request, notes, states.convention),
    )


def from_spectra(spectra: Spectra, request: Request) -> MeasuredClimate:
    """The climate of measured or modelled spectra."""
    spectra = _in_compass_bearings(spectra, request)
    _refuse_a_shape(spectra, request)
    complete = np.isfinite(spectra.density.sum(axis=(1, 2)))
    if not complete.any():
        raise InputError(
            f"{request.source}: every spectrum has gaps or is flagged bad. Fill gaps, as with efth.fillna(0)."
        )
    density = spectra.density[complete]
    bearing = spectra.bearing
    if request.spreading is not None:
        first_moment = 1 / (1 + 1 / positive(request.spreading, "spreading"))
        bearing, density = spread_over(density[..., 0], np.array(_FROM_THE_WEST), np.array(first_moment))

    times = None
    if spectra.times is not None and not request.leaves_out("time"):
        times = spectra.times[complete]
    weight, weighting_note = record_weights(request, times, len(density))
    notes = [f"{len(density):,} of {len(complete):,} spectra, {weighting_note}", *spectra.notes]
    description = _description(request, notes, spectra.convention)
    return MeasuredClimate.from_density(
        spectra.frequency, bearing, density, weight, spectra.banded, description
    )


def from_stored(climate: WaveClimate, request: Request) -> WaveClimate:
    """A climate that the kit saved, with the caller's shape of spectrum if it is a table of sea states."""
    reason = "is a stored climate"
    request.refuse(reason, "period", "directions", "site", "seasons", "form")
    if request.columns.keys() - {"flag"}:
        request.refuse(reason, "columns")
    request.refuse_columns(reason, "flag")
    if not isinstance(climate, Climate):
        request.refuse(reason, "gamma", "spreading")
        return climate
    shape = {"gamma": request.gamma, "spreading": request.spreading}
    return climate.replace(**{name: value for name, value in shape.items() if value is not None})


def _in_compass_bearings(found: Found, request: Request) -> Found:
    """With bearings that waves come from, and with the convention that the file's degrees were taken in."""
    if found.bearing is None:
        request.refuse("has no directions", "directions")
        return found
    convention = request.directions or found.convention or "from"
    return found._replace(bearing=coming_from(found.bearing, convention), convention=convention)


def _factor_to_tp(listed: str | None, request: Request, gamma: float) -> tuple[float, str]:
    """What turns periods of the `listed` kind into Tp, and that in words."""
    if request.kind and listed not in (None, request.kind):
        raise InputError(
            f"{request.source} lists {listed!r}, but period={request.kind!r}. Leave `period` out."
        )
    kind = request.kind or listed
    if isinstance(request.period, float):
        factor = request.period
    elif kind:
        factor = 1 / period_over_tp(kind, gamma)
    else:
        raise InputError(
            f'{request.source} does not say which period it lists. Pass period="tp" (peak), period="te" '
            '(energy) or period="tz" (zero-crossing, T02).'
        )
    if factor == 1:
        return factor, "periods are Tp"
    return factor, f"Tp is {factor:.4g} times the listed {kind.title() if kind else 'period'}"


def _refuse_a_shape(spectra: Spectra, request: Request) -> None:
    reason = "holds spectra, which have their own shape"
    request.refuse(reason, "sheet", "period", "gamma")
    request.refuse_columns(reason, "direction", "site")
    if request.columns.keys() & {"hs", "period", "weight"}:
        request.refuse(reason, "columns")
    if spectra.bearing is not None:
        request.refuse(reason, "spreading")
        if request.leaves_out("direction"):
            request.refuse(reason, "columns")


def _description(request: Request, notes: list[str], convention: str | None) -> str:
    directions = "no directions, so waves travel towards +x"
    if convention:
        directions = f"directions taken as {CONVENTIONS[convention]}"
    return f"{request.source}: {'; '.join([*notes, directions])}."
