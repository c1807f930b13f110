"""Figures of how q depends on the frequencies at which it is sampled."""

import xarray as xr

from wec_kit.views.style import COLOURS, OMEGA, Figure, drawing, panels


@drawing
def q_by_frequency(fine: xr.Dataset, sampled: xr.Dataset) -> Figure:
    """One layout's q and power against frequency, from `Farm.evaluate` on a `fine` and a `sampled` grid."""
    figure, (top, bottom) = panels(2, 1, (8, 5.2), sharex=True)
    for result, name, style in [
        (fine, "fine grid", {"color": COLOURS[0], "linewidth": 1}),
        (
            sampled,
            f"{sampled.sizes['omega']} samples",
            {"color": COLOURS[1], "marker": "o", "markersize": 5, "linestyle": ""},
        ),
    ]:
        q = result.power_density / (
            result.sizes["device"] * result.isolated_power_density.where(lambda p: p > 0)
        )
        top.plot(result.omega, q, label=f"{name}: yearly q = {float(result.q):.3f}", **style)
        bottom.plot(result.omega, result.power_density / 1e6, **style)
    bottom.plot(
        fine.omega,
        fine.sizes["device"] * fine.isolated_power_density / 1e6,
        "--",
        color="0.35",
        label="N devices alone",
    )
    power = fine.isolated_power_density
    band = fine.omega[power > 0.004 * power.max()]
    top.set(ylabel="q in a regular wave", xlim=(band[0], band[-1]), ylim=(0, None))
    bottom.set(xlabel=OMEGA, ylabel="Power density [MW s/rad]")
    top.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    bottom.legend()
    return figure
