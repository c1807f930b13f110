"""`tune_pto` and `tune_array_pto`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.analysis.tuning.alone import tuned_alone
from wec_kit.analysis.tuning.pto import Aim, Pto, peak_frequency
from wec_kit.analysis.tuning.strokes import warn_of_long_strokes
from wec_kit.analysis.tuning.together import tuned_together
from wec_kit.device.attributes import MATRICES, check_stability
from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.hydro.dofs import Link
from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError, positive
from wec_kit.support.threads import one_thread
from wec_kit.waves.climate import WaveClimate


@checked
@one_thread()
def tune_pto(
    device: Device,
    climate: WaveClimate,
    dofs: Sequence[Link] | None = None,
    *,
    stiffness: bool = False,
    max_rms_stroke: float | None = None,
    **options: Any,
) -> Device:
    """The device with the PTO that gives it, alone, the most power over the year.

    Parameters
    ----------
    device
        What to tune. The size of its dampers does not matter. Under ``control="tuned"`` the controller scales
        them in each sea state, so the dampers that are returned are the best fixed ones.
    climate
        The waves to tune it for.
    dofs
        The DOFs that have a damper; a pair in the list is one between two DOFs. By default the dampers that
        the device has now, or its only DOF. Without `stiffness`, a matrix that couples DOFs is scaled as a whole.
    stiffness
        Whether to tune a spring beside each damper too. It may be negative, as far as its own motion stays stable.
        The kit warns if the springs together are unstable, or if the strokes leave linear theory.
    max_rms_stroke
        The most [m, or rad] that a damper's displacement may be, as its rms over the year: see `rms_stroke`.
    **options
        Passed to `Farm`.

    Examples
    --------
    >>> barge, climate = wk.cases.yeu_barge(), wk.cases.yeu_climate()
    >>> tuned = wk.tune_pto(barge, climate, frequencies="paper")
    >>> print(f"{tuned.pto_damping.item() / 1e3:.0f} kN s/m")
    440 kN s/m
    >>> sprung = wk.tune_pto(barge, climate, stiffness=True, max_rms_stroke=1.0)
    >>> print(f"{wk.Farm(sprung, climate).isolated_power / 1e3:.0f} kW")
    177 kW
    """
    aim = _aim(stiffness, max_rms_stroke)
    if dofs is None and not device.pto_damping.any():
        if len(device.dofs) > 1:
            raise InputError(
                f"Say which of the DOFs {list(device.dofs)} drive the PTO, with `dofs`. For a damper between "
                f"two of them, pass dofs=[{device.dofs[:2]}]."
            )
        dofs = device.dofs

    def farm_of(device: Device) -> Farm:
        return Farm(device, climate, **options)

    pto = Pto.of(device, dofs, aim)
    if dofs is not None:  # These dampers have no size yet.
        pto = pto.matched(peak_frequency(device, climate))
    tuned = tuned_alone(pto, climate, aim, farm_of).fitted()
    farm_of(tuned).warn_of_band()
    if stiffness:
        _warn_of_springs(farm_of(tuned), [[0, 0]])
    return tuned


@checked
@one_thread()
def tune_array_pto(
    farm: Farm, positions: ArrayLike, *, stiffness: bool = False, max_rms_stroke: float | None = None
) -> Farm:
    """The farm with each device's PTO tuned for the most total power at these `positions` [m].

    The search climbs from each device's own best PTO, so it finds a local optimum. With drag or limits it is
    approximate: each machine's own best PTO is changed by as much as the array changes that of its linear
    stand-in. The result is never worse than the farm as given, if that keeps the stroke.

    Parameters
    ----------
    farm
        The devices in their climate.
    positions
        Where they are [m], shape (N, 2).
    stiffness
        Whether to tune a spring beside each damper too, as in `tune_pto`.
    max_rms_stroke
        The most [m, or rad] that any damper's displacement may be, as its rms over the year: see `rms_stroke`.
    """
    tuned = tuned_together(farm, farm.fleet.place(positions), _aim(stiffness, max_rms_stroke))
    tuned.warn_of_band()
    if stiffness:
        _warn_of_springs(tuned, positions)
    return tuned


def _aim(stiffness: Any, max_rms_stroke: float | None) -> Aim:
    if not isinstance(stiffness, bool | np.bool_):
        raise InputError(
            f"stiffness must be True or False; got {stiffness!r:.40}. To set a spring, use "
            "device.replace(pto_stiffness=...)."
        )
    if max_rms_stroke is None or max_rms_stroke == np.inf:
        return Aim(bool(stiffness), np.inf)
    return Aim(bool(stiffness), positive(max_rms_stroke, "max_rms_stroke"))


def _warn_of_springs(farm: Farm, positions: ArrayLike) -> None:
    for device in farm.fleet.devices:  # Springs that are each stable may not be so together.
        check_stability(device.dofs, {name: getattr(device, name) for name in MATRICES})
    warn_of_long_strokes(farm, farm.fleet.place(positions))
