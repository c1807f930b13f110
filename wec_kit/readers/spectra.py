"""Directional spectra in wavespectra's conventions."""

import numpy as np
import xarray as xr

from wec_kit.support.checks import InputError, finite
from wec_kit.waves.measured import MeasuredClimate
from wec_kit.waves.spectra import direction_from_bearing

MAX_VALUES = 200_000_000


def read_spectra(efth: xr.DataArray, source: str) -> MeasuredClimate:
    """A climate from ``efth`` [m²/Hz/degree] over ``freq`` [Hz], ``dir`` [compass degrees, from] and time."""
    if (
        "freq" not in efth.indexes
        or efth.sizes["freq"] < 2
        or ("dir" in efth.dims and "dir" not in efth.indexes)
    ):
        raise InputError(
            f"{source} needs wavespectra's coordinates, `freq` [Hz] and `dir`; it has {efth.dims}."
        )
    if "rad" in str(efth.attrs.get("units", "")):
        raise InputError(f"{source} is per radian. Convert it to m²/Hz/degree, as wavespectra's readers do.")
    if efth.size > MAX_VALUES:
        raise InputError(
            f"{source} has {efth.size:,} values; the limit is {MAX_VALUES:,}. Take every few records."
        )
    if len([dim for dim, size in efth.sizes.items() if dim not in ("freq", "dir") and size > 1]) > 1:
        raise InputError(
            f"{source} holds more than one site: {dict(efth.sizes)}. Pick one with .sel or .isel."
        )
    directional = "dir" in efth.dims
    efth = efth if directional else efth.expand_dims(dir=[270.0])
    efth = efth.sortby("freq").transpose(..., "freq", "dir")
    frequency = finite(efth.freq.values, "freq")
    if frequency[0] < 0 or (np.diff(frequency) == 0).any():
        raise InputError(f"{source} has negative or repeated frequencies. Remove them.")
    # 0 and 360 are one direction, listed twice.
    bearing, first = np.unique(finite(efth["dir"].values, "dir").round(6) % 360, return_index=True)
    density = efth.values.reshape(-1, *efth.shape[-2:])[..., first].astype(float)
    complete = np.isfinite(density).all(axis=(1, 2))
    if not complete.any():
        raise InputError(f"{source}: every spectrum has gaps. Fill them, as with efth.fillna(0).")

    sector = np.zeros(1)
    if len(bearing) > 1:
        gaps = np.diff(bearing, append=bearing[0] + 360)
        if gaps.max() > 3 * np.median(gaps):  # The bins cover only a part of the compass.
            gaps[gaps.argmax()] = np.median(gaps)
        sector = (gaps + np.roll(gaps, 1)) / 2
    variance = density[complete] * (sector if sector.any() else 1.0) / (2 * np.pi)
    spread = (
        f"{len(bearing)} compass directions that waves come from"
        if directional
        else "long-crested towards +x"
    )
    description = (
        f"{source}: {complete.sum():,} of {len(complete):,} spectra, {len(frequency)} frequencies, {spread}."
    )
    omega = 2 * np.pi * frequency
    return MeasuredClimate(omega, direction_from_bearing(bearing), variance, np.radians(sector), description)
