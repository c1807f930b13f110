"""Figures of one device and of its climate."""

import numpy as np
import xarray as xr
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from wec_kit.analysis.power_matrix import power_matrix
from wec_kit.device.device import Device
from wec_kit.farm import Farm
from wec_kit.hydro.hull import Hull
from wec_kit.support.checks import Array
from wec_kit.views.style import COLOURS, OMEGA, Figure, draw_limit, drawing, panels, plain
from wec_kit.waves.climate import WaveClimate
from wec_kit.waves.spectra import bearing_from_direction


@drawing
def hull(shape: Hull) -> Figure:
    """The wetted panels, seen from below."""
    figure, (axes,) = panels(size=(5.5, 4.2), subplot_kw={"projection": "3d"})
    axes.add_collection3d(
        Poly3DCollection(shape.panels, facecolor=COLOURS[5], edgecolor="0.2", linewidth=0.3)
    )
    corners = shape.panels.reshape(-1, 3)
    axes.auto_scale_xyz(*corners.T)
    axes.set_box_aspect(np.ptp(corners, axis=0), zoom=0.85)
    axes.view_init(-18, -55)
    axes.locator_params(nbins=4)
    axes.zaxis.labelpad = 10
    axes.set(xlabel="x [m]", ylabel="y [m]", zlabel="z [m]", title=f"{len(shape.panels):,} panels")
    return figure


def _with_solved(omega: Array, solved: Array) -> tuple[Array, dict]:
    """`omega` with the BEM's own frequencies [rad/s] among them, and a line style that marks those."""
    omega = np.union1d(omega, solved)
    return omega, {"marker": "o", "markersize": 3, "markevery": np.isin(omega, solved)}


@drawing
def coefficients(device: Device, dof: int = 0) -> Figure:
    """Added mass, damping, excitation and motion of one DOF, in head waves. A machine's are very small."""
    device = device.linear()
    water = device.hydrodynamics
    omega, solved = _with_solved(np.linspace(water.omega[0], water.omega[-1], 300), water.omega)
    wave = 1j ** np.arange(-water.order, water.order + 1)
    turns = device.dofs[dof].lower().endswith(("roll", "pitch", "yaw"))
    units = ("t m²", "kN m s", "kN m/m", "rad/m") if turns else ("t", "kN s/m", "kN/m", "m/m")
    curves = {
        "Added mass": water.interpolate("added_mass", omega)[:, dof, dof] / 1e3,
        "Radiation damping": water.interpolate("damping", omega)[:, dof, dof] / 1e3,
        "Excitation": np.abs(water.propagating_force(omega)[:, dof] @ wave) / 1e3,
        "Motion": np.abs(device.plane_wave_motion(omega)[:, dof] @ wave),
    }
    figure, grid = panels(2, 2, (8, 5.6), sharex=True)
    for axes, (name, values), unit in zip(grid, curves.items(), units):
        axes.plot(omega, values, label="spline, with the frequencies solved", **solved)
        axes.set(ylabel=f"{name} [{unit}]")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside lower center", frameon=False)
    for axes in grid[2:]:
        axes.set(xlabel=OMEGA)
    figure.suptitle(plain(f"{device.name}, {device.dofs[dof]}"))
    return figure


@drawing
def power_spectrum(farm: Farm) -> Figure:
    """The year's mean spectrum, a lone device's power in unit waves, and their product."""
    (low, high), own = farm.fleet.omega_range, farm.fleet.devices[0].hydrodynamics.omega
    omega, solved = _with_solved(np.linspace(low, high, 400), own[(own >= low) & (own <= high)])
    spectrum = farm.climate.mean_spectrum(omega)
    power = farm.linearised().fleet.lone_power(omega, np.array([farm.climate.main_direction]))[:, 0, 0] / 1e3
    curves = {
        "Mean spectrum S [m² s/rad]": spectrum,
        "Power in unit waves p [kW/m²]": power,
        "2 S p [kW s/rad]": 2 * spectrum * power,
    }
    figure, grid = panels(1, 3, (9.5, 3.2), sharex=True)
    for axes, (label, values) in zip(grid, curves.items()):
        axes.plot(omega, values, label="solved", **(solved if axes is grid[1] else {}))
        axes.set(xlabel=OMEGA, ylabel=label, ylim=(0, None))
    grid[1].legend(frameon=False)
    grid[2].fill_between(omega, 2 * spectrum * power, alpha=0.25)
    figure.suptitle(f"Yearly mean power {farm.isolated_power / 1e3:.1f} kW")
    return figure


def _edges(values: Array, step: float) -> Array:
    """Class edges: about a table's own classes, or every `step` for a series."""
    classes = np.unique(values)
    if not 1 < len(classes) <= 30:
        return step * np.arange(np.floor(classes[0] / step), classes[-1] / step + 1.001)
    middles = (classes[1:] + classes[:-1]) / 2
    return np.concatenate([[2 * classes[0] - middles[0]], middles, [2 * classes[-1] - middles[-1]]])


@drawing
def sea_states(climate: WaveClimate, device: Device) -> Figure:
    """The scatter diagram, the device's power matrix, and each sea state's share of the energy."""
    hs, tp = _edges(climate.hs, 0.5), _edges(climate.tp, 1.0)
    share = np.histogram2d(climate.hs, climate.tp, (hs, tp), weights=climate.probability)[0]
    gamma = getattr(climate, "gamma", 3.3)
    heights = np.maximum(hs[1:] + hs[:-1], 0) / 2
    periods = (tp[1:] + tp[:-1]) / 2
    power = power_matrix(device, heights, periods, gamma, errors=False).power.values
    tables = {
        "Occurrence [% of the year]": 100 * share,
        "Power in head seas [kW]": power / 1e3,
        "Share of the energy [%]": 100 * share * power / (share * power).sum(),
    }
    figure, grid = panels(1, 3, (10, 3.4), sharey=True)
    for axes, (title, values) in zip(grid, tables.items()):
        figure.colorbar(axes.pcolormesh(tp, hs, values, cmap="viridis"))
        axes.set(xlabel="Peak period Tp [s]", title=title)
    grid[0].set(ylabel="Significant height Hs [m]")
    return figure


@drawing
def rose(climate: WaveClimate) -> Figure:
    """Where the year's wave energy comes from, and its mean."""
    directions, share = climate.energy_by_direction()
    by_sector = np.bincount(np.round(bearing_from_direction(directions) / 10).astype(int) % 36, share, 36)
    mean = float(bearing_from_direction(climate.mean_direction))
    figure, (axes,) = panels(size=(4.8, 4.4), subplot_kw={"projection": "polar"})
    axes.bar(np.radians(10 * np.arange(36)), 100 * by_sector / by_sector.sum(), np.radians(9))
    axes.set(theta_offset=np.pi / 2, theta_direction=-1, title="Energy by bearing, coming from [%]")
    axes.axvline(np.radians(mean), color=COLOURS[1], linewidth=2, label=f"mean, from {mean:.0f}°")
    axes.set_rlabel_position(mean + 150)
    axes.set_yticks(axes.get_yticks()[1:-1:2])
    figure.legend(loc="outside lower center", frameon=False)
    return figure


@drawing
def mesh_convergence(meshes: xr.Dataset, limit: float, published: float | None = None) -> Figure:
    """Yearly power against the number of panels, with its extrapolated `limit` [W]."""
    figure, (axes,) = panels()
    axes.axhspan(0.99 * limit / 1e3, 1.01 * limit / 1e3, color="0.9", label="within 1 % of the limit")
    axes.semilogx(meshes.panels, meshes.power / 1e3, "o-", label="this kit")
    draw_limit(axes, limit / 1e3, "limit")
    if published:
        axes.axhline(published / 1e3, color=COLOURS[1], linestyle="--", label="the paper")
    axes.set_xticks(meshes.panels.values, [f"{count:,}" for count in meshes.panels.values])
    axes.set(xlabel="Panels", ylabel="Yearly mean power [kW]")
    axes.minorticks_off()
    axes.legend(loc="center right", bbox_to_anchor=(1, 0.65))
    return figure
