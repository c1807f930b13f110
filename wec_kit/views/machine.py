"""Figures of a real machine: its power matrix, where its power goes, and a record in time."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.ndimage import uniform_filter1d

from wec_kit.support.checks import InputError, positive
from wec_kit.views.style import Figure, drawing, panels, stacked_bars

_BOOKS = {
    "power": ("delivered", ""),
    "conversion_loss": ("lost in conversion", "//"),
    "rating_loss": ("over the rating", ".."),
    "parking_loss": ("missed while parked", "xx"),
    "drag_loss": ("taken by drag", "\\\\"),
}
_FIELDS = {
    "power": ("Delivered power [kW]", 1e3),
    "q": ("q", 1.0),
    "stroke": ("Significant stroke [m]", 1.0),
    "pto_force": ("Significant PTO force [kN]", 1e3),
}


@drawing
def power_matrix(matrix: xr.Dataset) -> Figure:
    """The result of `power_matrix`, for one direction. Crosses mark the seas in which it is parked."""
    if matrix.sizes.get("direction", 1) > 1:
        raise InputError("The figure shows one direction. Pick it, as with matrix.isel(direction=0).")
    matrix = (matrix.squeeze("direction") if "direction" in matrix.dims else matrix).sortby(["hs", "tp"])
    shown = [name for name in _FIELDS if name in matrix]
    figure, grid = panels(1, len(shown), (3.4 * len(shown), 3.5), sharey=True)
    rows, columns = np.nonzero(matrix.parked_share.values > 0.5)
    for axes, name in zip(grid, shown):
        title, unit = _FIELDS[name]
        values = matrix[name].where(matrix.parked_share < 1) / unit
        figure.colorbar(axes.pcolormesh(matrix.tp, matrix.hs, values, cmap="viridis"))
        axes.plot(matrix.tp[columns], matrix.hs[rows], "x", color="0.5", markersize=4, label="parked")
        axes.set(title=title, xlabel="Peak period Tp [s]")
    grid[0].set(ylabel="Significant height Hs [m]")
    if len(rows):
        figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", frameon=False)
    return figure


@drawing
def books(results: Mapping[str, xr.Dataset]) -> Figure:
    """Where the power goes, for results of `Farm.evaluate`."""
    figure, (axes,) = panels(size=(8.5, 1.5 + 0.42 * len(results)))
    bars, totals = stacked_bars(axes, results, _BOOKS, unit=1e3)
    delivered = [f"{result.power.item() / 1e3:,.1f} delivered" for result in results.values()]
    axes.bar_label(bars, delivered, padding=4, fontsize=9)
    axes.set(xlabel="Yearly mean power [kW]", xlim=(0, 1.22 * totals.max()))
    figure.legend(loc="outside upper center", ncols=5, frameon=False, fontsize=9, columnspacing=1)
    return figure


@drawing
def record(result: xr.Dataset, seconds: float = 200.0, average_over: float | None = None) -> Figure:
    """The start of a record: the waves, one device's power, and the farm's power for each device.

    Parameters
    ----------
    result
        From `simulate`.
    seconds
        How much of it to draw [s].
    average_over
        A time [s], such as the peak period. Each power's running mean over that time is drawn too.
    """
    shown = result.time.values <= seconds
    time = result.time.values[shown]
    powers = {
        "One device": result.device_power.isel(device=0).values / 1e3,
        f"Mean of {result.sizes['device']} devices": result.device_power.mean("device").values / 1e3,
    }
    figure, (waves, *grid) = panels(3, 1, (8.5, 6), sharex=True, height_ratios=[2, 3, 3])
    waves.plot(time, result.elevation[shown], color="0.3", linewidth=1)
    waves.set(ylabel="Elevation [m]")
    grid[1].sharey(grid[0])
    for axes, (name, power) in zip(grid, powers.items()):
        axes.plot(time, power[shown], linewidth=0.9, label="at each instant")
        if average_over is not None:
            samples = positive(average_over, "average_over") / (result.time[1] - result.time[0]).item()
            running_mean = uniform_filter1d(power, max(round(samples), 1), mode="wrap")  # A record repeats.
            axes.plot(time, running_mean[shown], linewidth=2.2, label=f"mean over {average_over:g} s")
        axes.set_title(name, loc="left", fontsize=10)
        axes.set(ylabel="Absorbed power [kW]")
    grid[1].set(xlabel="Time [s]")
    if average_over is not None:
        figure.legend(
            *grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
        )
    return figure
