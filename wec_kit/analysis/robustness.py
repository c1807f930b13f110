"""How a layout fares when reality differs from the plan."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from wec_kit.farm import Farm
from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, angle, positive, whole
from wec_kit.support.progress import progress_bar
from wec_kit.support.storage import labelled
from wec_kit.support.threads import one_thread


@checked
@one_thread()
def robustness(
    farm: Farm,
    positions: ArrayLike,
    watch_radius: float = 10.0,
    heading_error: float = np.pi / 18,
    *,
    samples: int = 20,
    seed: int = 0,
) -> xr.Dataset:
    """The spread of power and q when devices drift, and when the waves come from another direction.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Their planned positions [m], shape (N, 2).
    watch_radius
        Each device is moved to a uniformly random point within this distance [m].
    heading_error
        The whole climate is turned by seven angles within plus or minus this [rad]. The devices do not turn.
    samples
        The number of drifted layouts.
    seed
        The seed of their drift.

    Returns
    -------
    xarray.Dataset
        ``power`` [W] and ``q`` over (heading_offset, sample), and ``planned_power`` and ``planned_q`` over
        heading_offset, without drift. The isolated device of q meets the same turned waves.
    """
    placement, fleet = farm.fleet.place(positions), farm.fleet
    limit = placement.spacing / 2 - fleet.radii.max()
    if positive(watch_radius, "watch_radius", or_zero=True) >= limit:
        raise InputError(
            f"Devices that drift {watch_radius:g} m could collide. Keep watch_radius under {limit:.3g} m."
        )
    rng = np.random.default_rng(whole(seed, "seed", 0))
    shape = (whole(samples, "samples"), len(placement.xy))
    drift = watch_radius * np.sqrt(rng.random(shape)) * np.exp(2j * np.pi * rng.random(shape))
    drifted = placement.xy + np.stack([drift.real, drift.imag], axis=-1)
    placements = [placement, *map(fleet.place, drifted)]
    offsets = np.unique(
        positive(heading_error, "heading_error", or_zero=True) * np.linspace(-1, 1, 7).round(12)
    )
    angle(np.ptp(offsets), "The range of heading_error")
    farm.warn_of_band()
    results = []
    for offset in progress_bar(offsets, "Headings"):
        turned = farm.replace(climate=farm.climate.rotated(offset), headings=farm.heading_angles)
        results.append([turned.model(each).power_and_q(each) for each in placements])
    power, q = np.moveaxis(np.array(results), -1, 0)
    variables = {
        "power": (("heading_offset", "sample"), power[:, 1:], "W"),
        "q": (("heading_offset", "sample"), q[:, 1:], "1"),
        "planned_power": ("heading_offset", power[:, 0], "W"),
        "planned_q": ("heading_offset", q[:, 0], "1"),
    }
    coords = {"heading_offset": ("heading_offset", offsets, "rad")}
    return labelled("robustness", variables, coords, **farm.settings, watch_radius=watch_radius, seed=seed)
