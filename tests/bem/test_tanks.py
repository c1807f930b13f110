"""Against measurements in wave tanks. Nothing here was fitted to them.

- M. B. Kramer et al. 2021, Energies 14, 269: a sphere that is dropped.
- L. G. Bennetts and T. D. Williams 2015, Proc. R. Soc. A 471, 20140698: one floating disc, and forty.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import find_peaks

import wec_kit as wk
from wec_kit.waves.dispersion import wavenumber

# The sphere's first three extremes after a drop of 30 mm, over that height. Each is known to ± 0.003.
KRAMERS_EXTREMES = [-0.8535, 0.6295, -0.4549]

DISC_RADIUS = 0.495  # [m]
DISC_THICKNESS = 0.033
DISC_DRAFT = 0.018
BASIN_DEPTH = 3.1
BASIN_WIDTH = 16.0
PERIODS = np.array([0.65, 0.95, 1.25, 1.55, 1.85])  # [s]


def free_decay(device, times):
    """The heave after a release from rest at unit height, at `times` [s].

    Letting go is a step in force. The response to a step is the cosine transform of Im(1 / Z) / ω, for an
    impedance Z, and that is B / |Z|².
    """
    water = device.hydrodynamics
    omega = np.linspace(water.omega[0], water.omega[-1], 2000)
    added_mass = water.interpolate("added_mass", omega)
    damping = water.interpolate("damping", omega)
    impedance = device.impedance(omega[:, None, None], added_mass, damping)
    spectrum = 2 / np.pi * (device.hydrostatic_stiffness * damping / np.abs(impedance) ** 2).ravel()
    return np.trapezoid(spectrum * np.cos(np.outer(times, omega)), omega)


def test_kramers_sphere_decays_a_little_more_slowly_than_measured():
    sphere = wk.sphere(0.15, depth=0.9, density=1000, omega=np.arange(0.5, 20), evanescent_modes=0)
    heave = free_decay(sphere, np.linspace(0, 1.3, 1301))
    assert heave[0] == pytest.approx(1, abs=0.002)  # It holds only if A and B agree, and the band is whole.
    peaks, _ = find_peaks(np.abs(heave))
    extremes = heave[peaks]
    print(extremes.round(4))
    assert extremes == pytest.approx(KRAMERS_EXTREMES, abs=0.01)
    assert (np.abs(extremes) > np.abs(KRAMERS_EXTREMES)).all()  # Linear theory has no friction.


@pytest.fixture(scope="module")
def disc():
    mass = 1000 * np.pi * DISC_RADIUS**2 * DISC_DRAFT
    about_a_diameter = mass * (DISC_RADIUS**2 / 4 + DISC_THICKNESS**2 / 12)
    return wk.cylinder(
        DISC_RADIUS,
        DISC_DRAFT,
        depth=BASIN_DEPTH,
        density=1000,
        resolution=16,  # The default mesh is too coarse for the shortest waves.
        dofs=["surge", "sway", "heave", "roll", "pitch"],
        centre_of_mass=(0, 0, DISC_THICKNESS / 2 - DISC_DRAFT),
        inertia=[about_a_diameter, about_a_diameter, mass * DISC_RADIUS**2 / 2],
        omega=2 * np.pi / PERIODS,
        evanescent_modes=0,
    )


def measured(inputs, name):
    """A table of runs, with `lowest` marking those of the least wave height at each period."""
    runs = pd.read_csv(inputs / "benchmarks" / name)
    return runs.assign(lowest=runs.H_mm == runs.groupby("T_s").H_mm.transform("min"))


def test_one_disc_moves_as_measured(inputs, disc):
    runs = measured(inputs, "tank_disc_motions.csv")
    omega = 2 * np.pi / runs.T_s.values
    k = wavenumber(omega, BASIN_DEPTH)
    surge, _, heave, _, pitch = np.abs(wk.solve_array(disc, [[0, 0]], omega).motion.values[..., 0]).T
    # Each over what the water itself does.
    ours = {"heave": heave, "pitch": pitch / k, "surge": surge * np.tanh(k * BASIN_DEPTH)}
    print(runs[["T_s", "H_mm", *ours]].join(pd.DataFrame(ours).round(3), rsuffix="_kit"))

    inside = {name: (runs[f"{name}_lo"] <= ours[name]) & (ours[name] <= runs[f"{name}_hi"]) for name in ours}
    assert all(each[runs.lowest].all() for each in inside.values())
    assert heave[runs.lowest] == pytest.approx(runs.heave[runs.lowest].values, abs=0.015)
    # The one miss, where water washed over the disc.
    misses = [(name, run.T_s, run.H_mm) for name in ours for run in runs[~inside[name]].itertuples()]
    assert misses == [("heave", 0.95, 60)]


def test_forty_discs_pass_the_energy_that_was_measured(inputs, disc):
    runs = measured(inputs, "tank_discs_transmission.csv")
    runs = runs[runs.T_s < 1.5]  # Longer waves pass whole, and take as long to solve.
    xy = pd.read_csv(inputs / "benchmarks" / "tank_discs_layout.csv").values
    # Each wall is a mirror, and stands in here as one image of the array.
    images = [xy * [1, -1] + [0, side * BASIN_WIDTH] for side in (-1, 1)]
    with_images = np.vstack([xy, *images])
    farm = wk.Farm(disc, wk.Climate(0.02, 1.0))  # A regular wave does not use the climate.
    probes = np.linspace(7.3, 10.2, 10)

    def energy(period):
        surface = wk.wave_field(farm, with_images, probes, [0], 2 * np.pi / period, direction=0)
        return np.abs(surface.total.values).mean() ** 2

    runs = runs.assign(kit=runs.T_s.map({period: energy(period) for period in set(runs.T_s)}))
    print(runs.round(3))
    inside = runs.kit.between(runs.lo, runs.hi)
    assert inside[runs.lowest].all()
    # The one miss, where water washed over the discs.
    assert runs.loc[~inside, ["T_s", "H_mm"]].values.tolist() == [[0.95, 60]]
