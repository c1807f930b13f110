import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases
from wec_kit.waves.dispersion import GRAVITY, evanescent_wavenumbers, group_velocity, wavenumber
from wec_kit.waves.grids import fixed_grid
from wec_kit.waves.sea import Sea
from wec_kit.waves.spectra import bearing_from_direction, direction_from_bearing, jonswap, period_over_tp


@given(st.floats(0.02, 10), st.floats(0.5, 5000))
def test_roots_satisfy_the_dispersion_relation(omega, depth):
    k, decaying = wavenumber(omega, depth), evanescent_wavenumbers(omega, depth, 5)
    assert GRAVITY * k * np.tanh(k * depth) == pytest.approx(omega**2, rel=1e-12)
    assert -GRAVITY * decaying * np.tan(decaying * depth) == pytest.approx(omega**2, rel=1e-8)
    assert np.ceil(decaying * depth / np.pi).tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("depth", [5, 50, np.inf])
def test_group_velocity_is_the_slope_of_the_dispersion_relation(depth):
    slope = 2e-5 / (wavenumber(0.8 + 1e-5, depth) - wavenumber(0.8 - 1e-5, depth))
    assert group_velocity(0.8, depth) == pytest.approx(slope, rel=1e-7)


@given(st.floats(0.1, 15), st.floats(2, 20), st.floats(1, 7))
def test_spectrum_holds_the_variance_and_peaks_at_tp(hs, tp, gamma):
    omega = np.geomspace(0.05, 200, 20_000)
    spectrum = jonswap(omega, hs, tp, gamma)
    assert np.trapezoid(spectrum, omega) == pytest.approx(hs**2 / 16, rel=1e-5)
    assert omega[spectrum.argmax()] == pytest.approx(2 * np.pi / tp, rel=1e-3)


def test_bretschneider_periods_match_their_closed_forms():
    from math import gamma

    assert period_over_tp("te", 1) == pytest.approx(gamma(1.25) / 1.25**0.25, rel=1e-5)
    assert period_over_tp("tz", 1) == pytest.approx((1.25 * np.pi) ** -0.25, rel=1e-5)


def test_energy_period_and_flux():
    climate = wk.Climate.from_period(2, 8, "te")
    assert climate.mean_tp == pytest.approx(8.86, abs=0.005)
    assert climate.energy_flux(np.inf, 1025) == pytest.approx(15.7e3, abs=50)


def test_compass_bearings():
    assert direction_from_bearing([270, 180, 0]) == pytest.approx([0, np.pi / 2, -np.pi / 2])
    assert bearing_from_direction(direction_from_bearing(35)) == pytest.approx(35)


def test_yeu_climate_is_labelled_as_a_fit_and_has_its_means():
    climate = cases.yeu_climate()
    assert "fit" in repr(climate)
    assert (climate.mean_hs, climate.mean_tp) == pytest.approx((2.245, 8.950), abs=1e-3)


@given(st.floats(0.5, 500), st.floats(-4, 4))
def test_spreading_keeps_the_variance_and_has_the_right_width(spreading, direction):
    sea = Sea(wk.Climate(2, 8, 1, direction, spreading=spreading), fixed_grid(np.arange(0.2, 12, 0.01)), 60)
    shares = sea.weights.sum(axis=0) / (2**2 / 8)
    first_moment = spreading / (spreading + 1) * np.exp(1j * direction)
    assert shares @ np.exp(1j * sea.directions) == pytest.approx(first_moment, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [7, 8], [0.5, -0.1]), "Hs 2 m, Tp 8 s is negative"),
        (([1, 2], [7, 8], [0, 0]), "no waves"),
        (([1, np.nan], [7, 8]), "NaN"),
        (([1, 2], [7, 8, 9]), "shapes"),
        ((1, 0), "period of zero"),
    ],
)
def test_bad_climates(arguments, message):
    with pytest.raises(wk.InputError, match=message):
        wk.Climate(*arguments)


def test_the_mean_direction_weighs_each_sea_by_its_flux():
    crossing = wk.Climate(2, [6, 12], direction=[0, np.pi / 2])  # In deep water the flux goes as the period.
    assert np.tan(crossing.mean_direction) == pytest.approx(2, rel=0.01)
