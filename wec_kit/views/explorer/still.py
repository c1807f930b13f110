"""The explorer as a figure, for a page that has no kernel."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import ScalarFormatter

from wec_kit.support.storage import positions
from wec_kit.views.costs import site
from wec_kit.views.explorer.canvas import DEVICE_COLOURS, power_scale
from wec_kit.views.explorer.chart import Chart
from wec_kit.views.explorer.water import Water, Window
from wec_kit.views.explorer.words import headline
from wec_kit.views.explorer.workbench import Workbench
from wec_kit.views.style import COLOURS, Figure
from wec_kit.views.surface import AMPLITUDE_COLOURS


def still(bench: Workbench, chart: Chart) -> Figure:
    """The map of `site`, in the view on show, with the backdrop and with the devices coloured by power."""
    view = bench.view
    result = bench.numbers.value.result
    figure = site(chart.area, result, chart.depths if view.backdrop == "depth" else None)
    figure.set_size_inches(8.6, 5.4)
    axes: Any = figure.axes[0]
    if view.backdrop in bench.waters and (water := bench.waters[view.backdrop].value):
        _draw_water(axes, water)

    power = result.device_power.values / 1e3
    size = np.clip(2000 / len(power), 24, 80)
    colours = {"cmap": DEVICE_COLOURS, "norm": power_scale(power)}
    dots = axes.scatter(*positions(result).T, size, power, edgecolor="k", linewidth=0.7, zorder=3, **colours)
    figure.colorbar(dots, label="Yearly mean power [kW]", shrink=0.8, format=ScalarFormatter(useOffset=False))

    window = view.window
    axes.set(title=headline(result), xlim=(window.west, window.east), ylim=(window.south, window.north))
    low, high = chart.area.bounds
    if (low < window.corners[0]).any() or (high > window.corners[1]).any():
        _draw_locator(axes, chart, window)
    return figure


def _draw_water(axes: Any, water: Water) -> None:
    west, south, east, north = water.window
    colours = {"cmap": AMPLITUDE_COLOURS, "norm": CenteredNorm(1, water.reach), "interpolation": "bilinear"}
    image = axes.imshow(
        np.nan_to_num(water.ratio, nan=1), extent=(west, east, south, north), origin="lower", **colours
    )
    axes.figure.colorbar(image, label=water.title, extend="both", shrink=0.8)


def _draw_locator(axes: Any, chart: Chart, window: Window) -> None:
    """A small map of the whole area, with the `window` marked on it."""
    inset = axes.inset_axes((0.01, 0.01, 0.2, 0.2), xticks=[], yticks=[], aspect="equal", anchor="SW")
    inset.add_collection(LineCollection(list(chart.area.edges), color="k", linewidth=0.6))
    inset.add_patch(Rectangle((window.west, window.south), *window.size, color=COLOURS[0], alpha=0.4))
    inset.autoscale()
