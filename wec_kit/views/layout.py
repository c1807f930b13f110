"""Figures of layouts, and of how they vary."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, Normalize

from wec_kit.layouts.area import Area
from wec_kit.support.checks import Array
from wec_kit.views.style import (
    COLOURS,
    MARKERS,
    OMEGA,
    PARAMETER_LABELS,
    Figure,
    as_map,
    draw_limit,
    drawing,
    in_plot_units,
    panels,
    plain,
)


def summary(result: xr.Dataset) -> str:
    """N, q and P of an evaluation, in a line."""
    return f"N = {result.sizes['device']}, q = {float(result.q):.3f}, P = {float(result.power) / 1e6:.3f} MW"


def draw_farm(axes: Any, area: Area, result: xr.Dataset, norm: Normalize | None = None) -> Any:
    """The area's outline, and the devices of an evaluation coloured by power."""
    axes.add_collection(LineCollection(list(area.edges), color="0.25", linewidth=1))
    as_map(axes)
    size = np.clip(2000 / result.sizes["device"], 12, 80)
    return axes.scatter(
        result.x, result.y, size, result.device_power / 1e3, norm=norm, edgecolor="k", zorder=3
    )


@drawing
def layouts(
    area: Area,
    results: Mapping[str, xr.Dataset],
    gradient: Array | None = None,
    *,
    columns: int | None = None,
) -> Figure:
    """Results of `Farm.evaluate` side by side, on one colour scale. A `gradient` is drawn as arrows on the first."""
    columns = columns or (len(results) if len(results) <= 3 else 2)
    rows = -(-len(results) // columns)
    figure, grid = panels(
        rows, columns, (min(3.4 * columns + 1.6, 12.5), (3.7 if columns < 4 else 3.3) * rows)
    )
    powers = np.concatenate([result.device_power for result in results.values()]) / 1e3
    norm = Normalize(powers.min(), powers.max())
    for axes, (name, result) in zip(grid, results.items()):
        dots = draw_farm(axes, area, result, norm)
        axes.set_title(f"{plain(name)}\n{summary(result)}", fontsize=10 if columns < 4 else 9)
    for axes in grid[len(results) :]:
        axes.set_visible(False)
    if gradient is not None:
        first, longest = next(iter(results.values())), np.hypot(*gradient.T).max()
        grid[0].quiver(
            first.x, first.y, *gradient.T, color=COLOURS[1], scale=8 * longest, width=0.008, zorder=2
        )
        grid[0].margins(0.15)
        grid[0].set_xlabel(f"x [m]\nlongest arrow: {longest / 1e3:.2g} kW/m")
    figure.colorbar(dots, ax=list(grid), label="Device power [kW]", shrink=0.8 / rows**0.5)
    return figure


@drawing
def pair(result: xr.Dataset) -> Figure:
    """A `pair_map`, drawn where the second device stands."""
    figure, (axes,) = panels(size=(4.6, 5))
    second = np.outer(result.distance, np.exp(1j * result.bearing.values))
    colours = axes.pcolormesh(
        second.real, second.imag, result.q, cmap="RdBu", norm=CenteredNorm(1), shading="gouraud"
    )
    axes.plot(0, 0, "ks", clip_on=False)
    axes.set(aspect="equal", xlabel="Down-wave of the first device [m]", ylabel="Across the waves [m]")
    figure.colorbar(colours, label="q of the pair")
    return figure


def _grid_note(result: xr.Dataset) -> str:
    notes = {"converged": "Converged frequencies", "paper": "The paper's 20 frequencies: not converged"}
    return notes.get(result.attrs.get("frequencies", ""), "Your own frequencies")


@drawing
def plane(result: xr.Dataset, min_q: float) -> Figure:
    """A `lattice_map` of two parameters: N, q, P and the objective, with the contour of the q limit."""
    across, up = map(str, result.q.dims)
    x, y = in_plot_units(across, result[across]), in_plot_units(up, result[up])
    fields = {
        "Devices N": result.n_devices,
        "q": result.q,
        "Power P [MW]": result.power / 1e6,
        "Objective f q N (from 0)": result.objective.clip(0),
    }
    figure, grid = panels(2, 2, (8.5, 6.4), sharex=True, sharey=True)
    for index, (axes, (title, values)) in enumerate(zip(grid, fields.items())):
        figure.colorbar(axes.pcolormesh(x, y, values.T, cmap="viridis"))
        if result.q.min() < min_q < result.q.max():
            for colour, width in [("k", 2.2), ("w", 1.0)]:
                axes.contour(x, y, result.q.T, [min_q], colors=colour, linewidths=width)
        axes.set(
            title=title,
            xlabel=PARAMETER_LABELS[across] * (index > 1),
            ylabel=PARAMETER_LABELS[up] * (index % 2 == 0),
        )
    figure.suptitle(f"{_grid_note(result)}. The white line is q = {min_q:g}", fontsize=10)
    return figure


@drawing
def transect(result: xr.Dataset, min_q: float) -> Figure:
    """A `lattice_map` of one parameter."""
    name = str(result.q.dims[0])
    figure, grid = panels(3, 1, (7, 5), sharex=True)
    for axes, label, values in zip(
        grid, ("Devices N", "q", "P [MW]"), (result.n_devices, result.q, result.power / 1e6)
    ):
        axes.plot(in_plot_units(name, result[name]), values, ".-", markersize=3)
        axes.set(ylabel=label)
    draw_limit(grid[1], min_q, "limit")
    grid[0].locator_params(axis="y", integer=True)
    grid[1].legend()
    grid[2].set(xlabel=PARAMETER_LABELS[name])
    figure.suptitle(_grid_note(result), fontsize=10)
    return figure


@drawing
def trade_off(curve: xr.Dataset, min_q: float) -> Figure:
    """The result of `trade_off`: power or cost, q and cable, against the number of devices or the footprint."""
    figure, grid = panels(1, 3, (10, 3.4))
    found = curve.where(curve.n_devices > 0)
    fields = {
        **(
            {"Cost of energy [per kWh]": found.cost_of_energy}
            if "cost_of_energy" in curve
            else {"Power P [MW]": found.power / 1e6}
        ),
        "q": found.q,
        "Cable [km]": found.cable_length / 1e3,
    }
    by_footprint = "footprint" in curve.dims
    for axes, (label, values) in zip(grid, fields.items()):
        for index, size in enumerate(curve.fleet_size.values if by_footprint else [None]):
            for order, (family, style) in enumerate(zip(curve.family.values, ("o-", "s--"))):
                own, colour = values.sel(family=family), COLOURS[(2 * index + order) % len(COLOURS)]
                x, y = (curve.footprint / 1e6, own.sel(fleet_size=size)) if size else (curve.fleet_size, own)
                axes.plot(x, y, style, color=colour, label=f"{family}, N = {size}" if size else family)
        axes.set(xlabel="Footprint [km²]" if by_footprint else "Devices N", ylabel=label)
        axes.locator_params(axis="x", integer=not by_footprint)
    if min_q:
        draw_limit(grid[1], min_q, "limit on q")
    figure.legend(*grid[1].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    return figure


@drawing
def robustness(results: Mapping[str, xr.Dataset], min_q: float) -> Figure:
    """Results of `robustness`: the planned layout as a line, and the range under drift as a band."""
    figure, grid = panels(1, 2, (9, 3.4))
    for (name, result), colour, marker in zip(results.items(), COLOURS, MARKERS):
        angle = np.degrees(result.heading_offset)
        for axes, variable, unit in zip(grid, ("power", "q"), (1e6, 1)):
            drifted = result[variable] / unit
            axes.plot(
                angle, result[f"planned_{variable}"] / unit, marker=marker, color=colour, label=plain(name)
            )
            axes.fill_between(angle, drifted.min("sample"), drifted.max("sample"), color=colour, alpha=0.2)
    for axes, label in zip(grid, ("Power P [MW]", "q")):
        axes.set(xlabel="Waves turned by [°]", ylabel=label)
    draw_limit(grid[1], min_q, "limit")
    grid[1].legend()
    return figure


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
