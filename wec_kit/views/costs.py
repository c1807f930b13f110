"""Figures of a site, and of what its energy costs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from wec_kit.layouts.area import Area
from wec_kit.layouts.export import cable_routes
from wec_kit.support.checks import InputError
from wec_kit.support.storage import positions
from wec_kit.views.style import COLOURS, Figure, drawing, panels, plain

_PARTS = {
    "cost_devices": ("devices", ""),
    "cost_cable": ("array cable", "//"),
    "cost_fixed": ("other capital", ".."),
    "cost_yearly": ("operation", "xx"),
}


@drawing
def site(
    area: Area,
    result: xr.Dataset | Mapping[str, xr.Dataset] | None = None,
    depths: xr.DataArray | None = None,
) -> Figure:
    """A map of a site, and of the farm on it.

    Parameters
    ----------
    area
        Its boundary, exclusion zones and land are drawn.
    result
        A run or an evaluation, whose devices, cables and hub are drawn. Several, by name, get a map each.
    depths
        The sea bed [m], from `read_depths`.
    """
    are_several = isinstance(result, Mapping) and not isinstance(result, xr.Dataset)
    results: Any = result if are_several else {"": result}
    if not results:
        raise InputError("There are no results to draw. Give at least one, or None for the bare site.")
    size = (7.4, 5.6) if len(results) == 1 else (min(5.2 * len(results), 13), 5.0)
    figure, grid = panels(1, len(results), size, sharex=True, sharey=True)
    if depths is not None:
        beds = [axes.contourf(depths.x, depths.y, depths, 10, cmap="Blues", alpha=0.7) for axes in grid]
        figure.colorbar(beds[0], ax=list(grid), label="Depth [m]", shrink=0.7)
    for axes, (name, each) in zip(grid, results.items()):
        _draw_area(axes, area)
        if each is not None:
            _draw_farm(axes, each)
            axes.set_title(f"{plain(name)}\n{_summary(each)}".strip())
        axes.use_sticky_edges = False
        axes.autoscale()
        axes.set(aspect="equal", xlabel="x [m]", ylabel="y [m]")
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.locator_params(nbins=5)
        axes.label_outer()
    by_label = {label: handle for axes in grid for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(by_label.values(), by_label, loc="outside lower center", ncols=6, frameon=False)
    return figure


def _summary(result: xr.Dataset) -> str:
    cost = f", {result.cost_of_energy.item():#.4g} per kWh" if "cost_of_energy" in result else ""
    return f"N = {len(positions(result))}, q = {result.q.item():.3f}{cost}"


def _draw_area(axes: Any, area: Area) -> None:
    axes.add_collection(LineCollection(list(area.edges), color="k", linewidth=1.2, label="area"))
    for zone in shapely.get_parts(area.exclusions):
        outline = shapely.get_coordinates(zone.exterior).T
        axes.fill(*outline, fill=False, hatch="///", color="0.4", linewidth=0, label="excluded")
    if not area.land.is_empty:
        _draw_land(axes, area)


def _draw_farm(axes: Any, result: xr.Dataset) -> None:
    if routes := cable_routes(result):
        axes.add_collection(LineCollection(routes, color=COLOURS[1], linewidth=1.3, label="cable"))
    xy = positions(result)
    size = 3 if len(xy) > 40 else 5
    axes.plot(*xy.T, "o", color="k", markerfacecolor="w", markersize=size, label="device")
    if "hub_x" in result:
        axes.plot(result.hub_x, result.hub_y, "ks", markersize=8, label="hub")


def _draw_land(axes: Any, area: Area) -> None:
    parts = shapely.get_parts(shapely.orient_polygons(area.land.intersection(area.charted)))
    rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(parts)]
    axes.add_patch(
        PathPatch(Path.make_compound_path(*rings), color="tan", linewidth=0, label="land or no data")
    )


@drawing
def cost_parts(results: Mapping[str, xr.Dataset]) -> Figure:
    """The cost of energy of runs, or of results of `Problem.evaluate`, in its parts."""
    figure, (axes,) = panels(size=(8, 1.5 + 0.45 * len(results)))
    names, left = [plain(name) for name in results], np.zeros(len(results))
    for (name, (label, hatch)), colour in zip(_PARTS.items(), COLOURS):
        values = np.array([result[name].item() for result in results.values()])
        bars = axes.barh(names, values, left=left, color=colour, hatch=hatch, edgecolor="w", label=label)
        left += values
    axes.bar_label(bars, [f"{each:.4f}" for each in left], padding=3)
    axes.set(xlabel="Cost of energy [per kWh]", xlim=(0, 1.14 * left.max()))
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
