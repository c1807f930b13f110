"""Figures of the free surface."""

import base64
import io
from typing import Any

import numpy as np
import xarray as xr
from IPython.display import HTML
from matplotlib import colormaps
from matplotlib.colors import CenteredNorm, ListedColormap
from PIL import Image

from wec_kit.layouts.area import Area
from wec_kit.views.layout import draw_farm, summary
from wec_kit.views.style import Figure, as_map, drawing, panels

SURFACE_COLOURS = colormaps["RdBu_r"].with_extremes(bad="k")
# Without its darkest ends, so that devices stand out on it.
AMPLITUDE_COLOURS = ListedColormap(colormaps["PuOr_r"](np.linspace(0.14, 0.86, 256))).with_extremes(bad="0.3")


def _draw(axes: Any, field: xr.Dataset, values: Any, **colours: Any) -> Any:
    as_map(axes)
    return axes.pcolormesh(field.x, field.y, values, rasterized=True, **colours)


@drawing
def field_parts(field: xr.Dataset) -> Figure:
    """A `wave_field` at one instant: its three parts and their sum, on one scale."""
    figure, grid = panels(2, 2, (8, 6), sharex=True, sharey=True)
    norm = CenteredNorm(0, np.nanquantile(np.abs(field.total.values), 0.995))
    for axes, name in zip(grid, ("incident", "scattered", "radiated", "total")):
        surface = _draw(axes, field, field[name].real, cmap=SURFACE_COLOURS, norm=norm)
        axes.set(title=name.capitalize())
        axes.label_outer()
    figure.colorbar(surface, ax=list(grid), label="Elevation [m]", shrink=0.7)
    return figure


@drawing
def farm_in_waves(area: Area, result: xr.Dataset, field: xr.Dataset) -> Figure:
    """An evaluation's devices, coloured by power, over the amplitude of a `wave_field`."""
    figure, (axes,) = panels(size=(8.2, 5.2))
    amplitude = np.abs(field.total.values)
    norm = CenteredNorm(1, np.nanquantile(np.abs(amplitude - 1), 0.98))
    waves = _draw(axes, field, amplitude, cmap=AMPLITUDE_COLOURS, norm=norm)
    figure.colorbar(draw_farm(axes, area, result), label="Yearly mean power [kW]")
    figure.colorbar(
        waves, label=f"Amplitude over incident, at {2 * np.pi / field.attrs['omega']:.1f} s", extend="both"
    )
    axes.set(title=summary(result), xlim=field.x[[0, -1]], ylim=field.y[[0, -1]])
    return figure


@drawing
def wake(result: xr.Dataset) -> Figure:
    """The result of `wake`."""
    figure, (axes,) = panels(size=(7.5, 4.6))
    norm = CenteredNorm(1, max(np.nanquantile(np.abs(result.hs_ratio - 1), 0.995), 1e-4))
    colours = _draw(axes, result, result.hs_ratio, cmap=AMPLITUDE_COLOURS, norm=norm)
    axes.plot(result.device_x, result.device_y, "ko", markersize=4)
    figure.colorbar(colours, label="Hs over undisturbed Hs", extend="both")
    return figure


@drawing
def animation(field: xr.Dataset, part: str = "total", frames: int = 12) -> HTML:
    """One period of a `wave_field`, as a looping picture that needs no running kernel."""
    figure, (axes,) = panels(size=(6.5, 4.6))
    values = field[part].values
    norm = CenteredNorm(0, np.nanquantile(np.abs(values), 0.995))
    surface = _draw(axes, field, values.real, cmap=SURFACE_COLOURS, norm=norm)
    figure.colorbar(surface, label="Elevation [m]")
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    pictures, buffer = [], io.BytesIO()
    for phase in np.exp(-2j * np.pi * np.arange(frames) / frames):
        surface.set_array((values * phase).real)
        pictures.append(Image.open(io.BytesIO(figure.png(90, trim=False))).convert("RGB"))
    pictures[0].save(
        buffer, "GIF", save_all=True, append_images=pictures[1:], duration=1500 // frames, loop=0
    )
    return HTML(
        f'<img alt="One wave period" src="data:image/gif;base64,{base64.b64encode(buffer.getvalue()).decode()}">'
    )
