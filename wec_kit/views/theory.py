"""Figures of the interaction theory's steps."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle

from wec_kit.analysis.theory import graf_sum, plane_wave_sum
from wec_kit.device.device import Device
from wec_kit.support.checks import Array
from wec_kit.views.style import Figure, drawing, panels
from wec_kit.views.surface import SURFACE_COLOURS

_AXIS = np.linspace(-12, 12, 90)
_POINTS = _AXIS + 1j * _AXIS[:, None]


def _comparison(exact: Array, rebuilt: Array, order: int, radius: float, height: float) -> Figure:
    figure, grid = panels(1, 3, (10, 3.3), sharey=True)
    for axes, values, title in zip(grid, (exact, rebuilt), ("Exact", f"Orders up to {order}")):
        surface = axes.pcolormesh(_AXIS, _AXIS, values.real, cmap=SURFACE_COLOURS, vmin=-height, vmax=height)
        axes.set(title=title)
    error = grid[2].pcolormesh(_AXIS, _AXIS, np.abs(rebuilt - exact).clip(1e-4, 1), norm=LogNorm(1e-4, 1))
    figure.colorbar(surface, ax=grid[1], label="Elevation")
    figure.colorbar(error, label="Error")
    for axes in grid:
        axes.add_patch(Circle((0, 0), radius, fill=False, linestyle="--"))
        axes.set(aspect="equal", xlabel="k x", xlim=_AXIS[[0, -1]], ylim=_AXIS[[0, -1]])
    grid[0].set(ylabel="k y")
    grid[2].set(title="Difference")
    return figure


@drawing
def plane_wave(order: int) -> Figure:
    """A plane wave beside its sum of partial waves. The dashed circle is k r = `order`."""
    return _comparison(np.exp(1j * _POINTS.real), plane_wave_sum(_POINTS, order), order, order, 1.2)


@drawing
def graf(order: int, distance: float = 8.0) -> Figure:
    """A wave from a source k·d = `distance` away, rebuilt about the origin. The circle reaches the source."""
    return _comparison(*graf_sum(_POINTS, complex(-distance), order), order, distance, 0.5)


@drawing
def transfer_matrix(device: Device, omega: float, order: int = 4) -> Figure:
    """The size of each entry of D, for the fixed hull, and of T, for the moving device."""
    transfer = device.hydrodynamics.at(omega)
    transfer = transfer.on(transfer.modes.with_orders((order,)))
    moving = transfer.diffraction + transfer.radiation @ device.motion_matrix(omega, transfer)
    figure, grid = panels(1, 2, (8, 3.6), sharey=True)
    for axes, matrix, title in zip(grid, (transfer.diffraction, moving), ("Held still: |D|", "Moving: |T|")):
        sizes = axes.pcolormesh(
            transfer.modes.m, transfer.modes.m, np.abs(matrix).clip(1e-5), norm=LogNorm(1e-5, 1)
        )
        axes.set(aspect="equal", title=title, xlabel="Arriving order n")
    grid[0].set(ylabel="Leaving order m")
    figure.colorbar(sizes, ax=list(grid), label=f"Size at {omega:.2f} rad/s")
    return figure
