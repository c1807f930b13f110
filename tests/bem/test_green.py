"""The Green function's tables, against quadrature and against Capytaine's own function."""

import numpy as np
import pytest
from conftest import worst
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import wec_kit as wk
from wec_kit.bem import influence as influence_module
from wec_kit.bem.capytaine_bridge import green_function
from wec_kit.bem.shapes import box_hull, revolved_hull, subdivided
from wec_kit.bem.wave_part import WavePart
from wec_kit.hydro.panels import panel_geometry
from wec_kit.waves.dispersion import GRAVITY, evanescent_wavenumbers


def influence(receivers, sources, wavenumber, depth, adjoint):
    """Capytaine's own single and double layer, without the latter's diagonal term."""
    layers = {"adjoint_double_layer": adjoint, "diagonal_term_in_double_layer": False}
    return green_function().evaluate(receivers, sources, water_depth=depth, wavenumber=wavenumber, **layers)


@given(st.floats(-4, 1.3), st.floats(-1, 1.5))
def test_deep_water_against_its_defining_integral(log_r, log_z):
    r, z = 10**log_r, 10**log_z

    def by_quadrature(bessel):
        def top(t):
            return np.exp(-t * z) * bessel(t)

        near = integrate.quad(top, 0, 2, weight="cauchy", wvar=1, limit=500)[0]
        far = integrate.quad(lambda t: top(t) / (t - 1), 2, 2 + 30 / z, limit=5000)[0]
        return -(2 * (near + far) + 2j * np.pi * top(1)) / (4 * np.pi)

    value, by_distance, by_height = WavePart(np.array([r]), 1.0, np.inf).by_sum(np.array([-z]))[0, 0]
    assert value == pytest.approx(by_quadrature(lambda t: special.j0(t * r)), abs=1e-6)
    assert by_distance == pytest.approx(by_quadrature(lambda t: -t * special.j1(t * r)), abs=2e-6)
    assert by_height == pytest.approx(by_quadrature(lambda t: t * special.j0(t * r)), abs=1e-6)


@pytest.mark.parametrize("kh", [0.02, 0.3, 1, 3, 30])
@pytest.mark.parametrize(("z", "zeta"), [(0, -0.02), (-0.1, -0.6), (-1, -0.95)])
def test_finite_depth_against_johns_series(kh, z, zeta):
    """In water 1 m deep, at distances where 300 evanescent modes converge."""
    distance = np.array([0.03, 0.2, 1.0, 3.0])
    roots = evanescent_wavenumbers(np.sqrt(GRAVITY * kh * np.tanh(kh)), 1.0, 300)[:, None]
    shape = np.cosh(kh * (z + 1)) * np.cosh(kh * (zeta + 1)) / (0.5 + np.sinh(2 * kh) / (4 * kh))
    shapes = np.cos(roots * (z + 1)) * np.cos(roots * (zeta + 1)) / (0.5 + np.sin(2 * roots) / (4 * roots))
    series = -0.25j * shape * special.hankel1(0, kh * distance)
    series -= (shapes * special.k0(roots * distance)).sum(axis=0) / (2 * np.pi)

    part = WavePart(distance, kh, 1.0)
    ours = (part.by_sum(np.array([z + zeta])) + part.by_difference(np.array([z - zeta])))[0, :, 0]
    ours -= sum(1 / np.hypot(distance, z - image) for image in (zeta, -zeta, -2 - zeta)) / (4 * np.pi)
    assert worst(ours, series) < 3e-3  # The fit of exponentials, just under the surface.


def sheared(hull):
    x, y, z = np.moveaxis(hull.panels, -1, 0)
    return wk.Hull(np.stack([x + 0.13 * y + 0.1 * z, y * (1 + 0.01 * x), z], axis=-1))


def on_the_bed():
    panels = box_hull(3, 8, 6, 5).panels
    return wk.Hull(panels[panel_geometry(panels)[0][:, 2] > -6 + 1e-6])


def submerged():
    angle = np.linspace(0, np.pi, 9)
    return revolved_hull(3 * np.column_stack([np.sin(angle).round(15), -np.cos(angle)]) - [0, 15], 16)


def thin_at_the_waterline():
    return revolved_hull(np.array([(0, -3), (2, -3), (4, -3), (4, -2), (4, -1), (4, -0.01), (4, 0.0)]), 20)


HARD = {
    "no symmetry, with its lid": (lambda: sheared(box_hull(14, 9, 5, 5)), 40, [0.3, 1.2, 2.1]),
    "deep water": (lambda: sheared(box_hull(14, 9, 5, 5)), np.inf, [0.3, 1.2, 2.1]),
    "kh from 0.02 to 30": (lambda: box_hull(8, 5, 4, 8), 50, [0.009, 0.2, 0.9, 2.43]),
    "submerged": (submerged, 60, [0.6, 1.1, 1.4, 1.8]),
    "in a tank": (lambda: box_hull(0.4, 0.3, 0.1, 5), 0.9, [2, 6, 12]),
    "on the sea bed": (on_the_bed, 6, [0.2, 1.0, 2.0]),
    "slivers at the waterline": (thin_at_the_waterline, 20, [0.5, 1.5, 2.3]),
    "a thin plate": (lambda: wk.Hull(box_hull(8, 8, 0.1, 6).panels), 30, [0.5, 1.5, 2.3]),
    "a flap 2 cm thick": (lambda: box_hull(0.02, 10, 8, 6), 10, [0.3, 0.86, 1.71]),
    "a moonpool": (
        lambda: revolved_hull(subdivided([(2, 0), (2, -3), (5, -3), (5, 0)], 0.8), 28),
        30,
        [0.6, 1.4, 2.0],
    ),
}


@pytest.mark.filterwarnings("ignore::wec_kit.AccuracyWarning")
@pytest.mark.parametrize("name", HARD)
def test_hard_places_against_capytaines_own_function(monkeypatch, name):
    make, depth, omega = HARD[name]
    method = "indirect" if name in ("deep water", "in a tank") else "direct"

    def solved():
        options = {"depth": depth, "omega": omega, "method": method, "cache": False}
        return wk.Device.from_hull(make(), ["surge", "heave"], **options).hydrodynamics.tables

    from_tables = solved()
    wavenumbers = []

    def remember(wavenumber, *_, **__):
        wavenumbers.append(wavenumber)

    def whole_function(_, points, sources, adjoint, single, double):
        for layer, whole in zip(
            (single, double), influence(points, sources, wavenumbers[-1], depth, adjoint)
        ):
            layer[:] = whole.reshape(len(layer), -1, len(sources)).swapaxes(1, 2)

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    monkeypatch.setattr("wec_kit.bem.panel_model.green_table", remember)
    monkeypatch.setattr(influence_module, "add_wave_part", whole_function)
    plain = solved()
    errors = {table: worst(from_tables[table], plain[table]) for table in plain if table != "near_field"}
    print(f"{name}: {max(errors.values()):.3%}")
    assert max(errors.values()) < 2e-3, errors
    # With a lid, the near field feels an offset that Capytaine's function has in the surface: see the next test.
    assert np.abs(from_tables["near_field"][0] - plain["near_field"][0]).max() < 2e-3  # Of the wave.


def test_in_the_surface_the_waves_die_away():
    """Far off, the whole function is the outgoing wave. Capytaine's own quadrature leaves 0.011 more."""
    r = np.array([40.0, 70.0])
    value = -4 * np.pi * WavePart(r, 1.0, np.inf).by_sum(np.zeros(1))[0, :, 0] + 2 / r
    np.testing.assert_allclose(value, 2j * np.pi * special.hankel1(0, r), atol=1e-4)
