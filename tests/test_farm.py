import pickle

import numpy as np
import pytest
import xarray as xr
from conftest import scattered, worst
from hypothesis import given
from hypothesis import strategies as st

import wec_kit as wk
from wec_kit import cases
from wec_kit.interaction import equations
from wec_kit.layouts.area import rotation
from wec_kit.optimisers.reference import grid_points

REF = grid_points(np.ravel_multi_index((11, 7, 37, 14), (100, 100, 50, 20)), (100, 100, 50, 20))


def test_single_barge(paper):
    assert paper.farm.isolated_power == pytest.approx(137.5e3, rel=0.025)
    assert paper.farm.q([[3, 4]]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(
    ("layout", "count", "q_paper", "q_converged"),
    [
        ([[0, 0], [100, 0]], 2, 0.9095, 0.9167),
        ([[0, 0], [0, 100]], 2, 1.0016, 1.0017),
        (cases.STAGGERED, 25, 0.9415, 0.8410),
        (wk.Lattice(125, 125, 0, np.pi / 2), 25, 0.8779, 0.8134),
        (wk.Lattice(65, 65, 0, np.pi / 2), 64, 0.5446, 0.5241),
        (wk.yeu_problem().lattice(REF), 26, 0.8988, 0.8078),
        (wk.Lattice(135.869, 134.1282, 2.474, 1.3287), 17, 0.9310, 0.9211),
    ],
)
def test_q_against_a_separate_calculation(paper, converged, layout, count, q_paper, q_converged):
    xy = layout.fill(paper.area) if isinstance(layout, wk.Lattice) else layout
    assert len(xy) == count
    assert (paper.farm.q(xy), converged.farm.q(xy)) == pytest.approx((q_paper, q_converged), abs=0.004)


@pytest.mark.slow
def test_fast_path_matches_the_plain_method_on_random_lattices(paper, stride):
    """Steps are drawn evenly in their logarithm, so that dense lattices are well represented."""
    errors = []
    for z in np.random.default_rng(0).random((100, 4))[::stride]:
        lattice = wk.Lattice(*65 * (500 / 65) ** z[:2], np.pi * z[2], np.pi / 3 + np.pi / 6 * z[3])
        xy = lattice.fill(paper.area)
        errors.append(paper.farm.power(xy) / paper.farm.evaluate(xy, method="plain", errors=False).power - 1)
    print(np.abs(errors).max())
    assert np.abs(errors).max() < 1e-3


@pytest.fixture(scope="module")
def farms(paper, converged, buoy, barge):
    spread = wk.Climate([2, 4], [7, 10], [3, 1], [0.2, 1.0], spreading=6)
    mixed = [barge, buoy, barge.replace(pto_damping=2e5), buoy, barge, buoy.replace(pto_damping=0)]
    return {
        "paper": paper.farm,
        "converged": converged.farm,
        "several DOFs, spread": wk.Farm(buoy, spread, "paper"),
        "mixed, rotated": wk.Farm(mixed, spread, "paper", headings=[0, 1, 2, 3, -0.5, 0]),
        "rated": wk.Farm(barge.replace(rated_power=150e3), cases.yeu_climate(), "paper"),
    }


KINDS = ["paper", "converged", "several DOFs, spread", "mixed, rotated", "rated"]


@pytest.mark.parametrize("kind", KINDS)
def test_fast_path_matches_the_plain_method_for_each_device(farms, kind):
    quick, plain = (
        farms[kind].evaluate(scattered(6, 150, 30), method=m, errors=False) for m in ("fast", "plain")
    )
    assert quick.power == pytest.approx(plain.power.item(), rel=1e-3)
    assert worst(quick.device_power, plain.device_power.values) < 2e-3


@pytest.mark.parametrize(("kind", "count"), [*((kind, 6) for kind in KINDS), ("paper", 30)])
def test_gradient_matches_central_differences(farms, kind, count):
    farm, xy = farms[kind], scattered(count, 100 * count**0.5, 50)
    power, gradient = farm.power_and_gradient(xy)
    nudges = 1e-3 * np.eye(xy.size).reshape(-1, count, 2)
    differences = [(farm.power(xy + nudge) - farm.power(xy - nudge)) / 2e-3 for nudge in nudges]
    print(worst(gradient.ravel(), differences))
    assert worst(gradient.ravel(), differences) < 1e-5
    assert power == pytest.approx(farm.power(xy), rel=1e-12)


def test_gradient_on_a_lattice_equals_that_just_off_it(paper, staggered):
    jitter = 1e-6 * np.random.default_rng(0).standard_normal(staggered.shape)
    on, off = (paper.farm.power_and_gradient(xy)[1] for xy in (staggered, staggered + jitter))
    assert worst(on, off) < 1e-5


def test_single_precision_for_large_farms_changes_nothing_that_matters(paper, monkeypatch):
    xy = scattered(60, 800)
    power, gradient = paper.farm.power_and_gradient(xy)
    monkeypatch.setattr(equations, "LARGE_FARM", 10)
    single = paper.farm.power_and_gradient(xy)
    assert single[0] == pytest.approx(power, rel=1e-5) and worst(single[1], gradient) < 1e-4


@given(st.integers(0, 1000), st.floats(-np.pi, np.pi))
def test_power_ignores_order_origin_and_a_common_rotation(paper, seed, angle):
    xy = scattered(5, 300, seed=seed)
    turned = paper.farm.replace(climate=paper.farm.climate.rotated(angle), headings=None)
    assert turned.power(xy[::-1] @ rotation(angle) + [900, -40]) == pytest.approx(
        paper.farm.power(xy), rel=1e-7
    )


def test_a_pitching_array_keeps_its_q_at_utm_coordinates(buoy, staggered):
    farm = wk.Farm(buoy.replace(pto_damping={"pitch": 4e5}), cases.yeu_climate(), "paper")
    for xy in (staggered, scattered(6, 200)):
        assert farm.q(xy + [500_000, 4_500_000]) == pytest.approx(farm.q(xy), abs=1e-7)


def test_spreading(paper, staggered):
    climate = paper.farm.climate
    assert paper.farm.replace(climate=climate.replace(spreading=10)).q(staggered) == pytest.approx(
        0.880, abs=0.004
    )
    heaving = wk.cylinder(4, 3, depth=30, resolution=4, omega=np.linspace(0.3, 2, 8), pto_damping=1e5)
    powers = [wk.Farm(heaving, climate.replace(spreading=s)).power([[0, 0]]) for s in (None, 1, 10, 200)]
    assert powers == pytest.approx(4 * [powers[0]], rel=1e-6)


def test_directions_are_converged(paper, staggered):
    farm = paper.farm.replace(climate=wk.Climate(2, 8, spreading=10))
    directions = np.linspace(-np.pi, np.pi, 720, endpoint=False)
    fine = paper.farm.replace(climate=wk.Climate(2, 8, np.cos(directions / 2) ** 20, directions))
    assert farm.q(staggered) == pytest.approx(fine.q(staggered), abs=1e-3)


def test_frequency_order_and_spacing_change_nothing(converged):
    xy, farm = scattered(4, 200), converged.farm
    grids = [np.linspace(2.4, 0.3, 300), np.geomspace(0.3, 2.4, 300)]
    assert [farm.replace(frequencies=grid).power(xy) for grid in grids] == pytest.approx(
        2 * [farm.power(xy)], rel=1e-3
    )


@pytest.mark.slow
def test_converged_q_on_layouts_from_100_m_to_3_km(converged, stride):
    rng, errors = np.random.default_rng(1), []
    for index, extent in enumerate(np.geomspace(100, 3000, 50)):
        step = max(65, extent / rng.uniform(2, 5))
        lattice = wk.Lattice(step, step, rng.choice([0, np.pi / 4, rng.uniform(0, np.pi)]), np.pi / 2)
        count = int(np.clip((extent / 120) ** 2, 2, rng.integers(3, 20)))
        xy = (
            scattered(count, extent, seed=index)
            if index % 2
            else lattice.fill(wk.Area.rectangle(extent, extent / 2))
        )
        if index % stride == 0:
            errors.append(converged.farm.q(xy) - converged.farm.check(xy, refinement=4)[1])
    print(np.abs(errors).max())
    assert np.abs(errors).max() < 0.002


def test_converged_q_against_a_plain_even_grid(converged, staggered):
    even = converged.farm.replace(frequencies=np.arange(0.2, 2.5, 0.002))
    assert converged.farm.q(staggered) == pytest.approx(even.q(staggered), abs=5e-4)


def test_rated_power_caps_each_sea_state(barge):
    small, large = (wk.Farm(barge, wk.Climate(hs, 8), "paper").power([[0, 0]]) for hs in (1, 4))
    capped = wk.Farm(barge.replace(rated_power=large / 2), wk.Climate([1, 4], 8, [3, 1]), "paper")
    assert capped.power([[0, 0]]) == pytest.approx(0.75 * small + 0.25 * large / 2)


def test_evaluation_is_consistent_and_survives_netcdf(converged, staggered, tmp_path):
    result = converged.farm.evaluate(staggered)
    assert result.power == converged.farm.power(staggered) == pytest.approx(result.device_power.sum().item())
    assert result.q == pytest.approx(result.power.item() / (25 * result.isolated_power.item()))
    assert result.frequency_error < 1e-3 and result.truncation_error < 1e-3
    assert all("units" in variable.attrs for variable in result.variables.values())
    result.to_netcdf(tmp_path / "result.nc")
    assert xr.load_dataset(tmp_path / "result.nc").identical(result)


def test_large_errors_are_estimated_and_warned_of(paper, converged, staggered):
    with pytest.warns(wk.AccuracyWarning, match='frequencies="converged"'):
        assert paper.farm.evaluate(staggered).frequency_error == pytest.approx(0.10, abs=0.005)
    square = wk.Lattice(100, 100, 0, np.pi / 2).fill(wk.Area.rectangle(300, 300))
    with pytest.warns(wk.AccuracyWarning, match="smaller `tolerance`"):
        rough = converged.farm.replace(tolerance=0.1).evaluate(square)
    assert rough.truncation_error == pytest.approx(abs(rough.q.item() - converged.farm.q(square)), rel=0.2)
    narrow = converged.farm.replace(frequencies=np.arange(0.7, 1.0, 0.01))
    with pytest.warns(wk.AccuracyWarning, match="outside the frequency grid"):
        result = narrow.evaluate([[0, 0]])
    assert result.power_outside_grid == pytest.approx(
        1 - result.power.item() / converged.farm.isolated_power, abs=3e-3
    )


def test_a_sharp_resonance_between_the_samples_is_warned_of():
    device = wk.cylinder(3, 10, depth=50, resolution=3, pto_damping=5e3)
    with pytest.warns(wk.AccuracyWarning, match="The power changes by"):
        coarse = wk.Farm(device, cases.yeu_climate(), "paper").evaluate([[0, 0]])
    right = wk.Farm(device, cases.yeu_climate()).evaluate([[0, 0]])
    assert right.power == pytest.approx(9.3e3, rel=0.01) and right.power_error < 1e-3
    assert coarse.power_error == pytest.approx(1 - coarse.power.item() / right.power.item(), abs=0.01)


@pytest.mark.filterwarnings("ignore:The radiation damping", "ignore:About")
@pytest.mark.parametrize("count", [2, 3, 5])
def test_few_bem_frequencies_are_warned_of(count):
    farm = wk.Farm(wk.barge(resolution=6, omega=np.linspace(0.2, 2.2, count)), cases.yeu_climate())
    with pytest.warns(wk.AccuracyWarning, match="more frequencies in `omega`"):
        error = farm.power([[0, 0]]) / 135.6e3 - 1
    with pytest.warns(wk.AccuracyWarning, match="interpolating"):
        assert farm.evaluate([[0, 0]]).interpolation_error > abs(error) / 10 > 0.005


def test_a_spline_that_creates_energy_is_warned_of():
    device = wk.barge(resolution=6, omega=np.linspace(0.2, 2.2, 5))
    assert (device.hydrodynamics.tables["damping"] > 0).all()
    wk.solve_array(device, [[0, 0]], [0.2, 0.7, 1.0])
    with pytest.warns(wk.AccuracyWarning, match="negative between 0.2 and 0.7 rad/s"):
        assert wk.solve_array(device, [[0, 0]], 0.35).damping < 0


@pytest.mark.parametrize("rated", [None, 100e3])
def test_power_density_integrates_to_the_power(barge, rated):
    farm = wk.Farm(barge.replace(rated_power=rated), cases.yeu_climate())
    result = farm.evaluate(scattered(4, 200), errors=False)
    for name in ("power", "isolated_power"):
        assert result[f"{name}_density"].integrate("omega") == pytest.approx(result[name].item(), rel=3e-3)


def test_missing_evanescent_modes_are_warned_of():
    options = {"depth": 20, "resolution": 4, "omega": np.linspace(0.25, 2.6, 14), "pto_damping": 2e5}
    xy = [[0, 0], [0, 14], [14, 0]]
    without, with_them = (
        wk.Farm(wk.cylinder(5, 5, evanescent_modes=n, **options), wk.Climate(2, 8)) for n in (0, 8)
    )
    with pytest.warns(wk.AccuracyWarning, match="evanescent_modes"):
        rough = without.evaluate(xy)
    exact = with_them.evaluate(xy)
    assert exact.evanescent_effect == pytest.approx((exact.q - rough.q).item(), abs=1e-3)
    assert abs(exact.q - rough.q) < rough.near_field_error < 30 * abs(exact.q - rough.q)


def test_farms_are_immutable_and_travel_to_workers(paper, staggered):
    with pytest.raises(AttributeError):
        paper.farm.climate = None
    with pytest.raises(ValueError, match="read-only"):
        paper.farm.device.pto_damping[0, 0] = 1
    assert pickle.loads(pickle.dumps(paper)).farm.power(staggered) == paper.farm.power(staggered)


@pytest.mark.parametrize(
    ("xy", "message"),
    [
        ([[0, 0], [100, 0], [105, 3]], "Devices 1 and 2"),
        ([[0, 0], [np.nan, 1]], r"NaN or infinity at index \[1, 0\]"),
        ([0, 0], "shape"),
        ([[0, 0, 0]], "shape"),
        (np.empty((0, 2)), "at least one"),
        ([[0, 0], [1]], "equal length"),
        (100 * np.arange(8000).reshape(-1, 2), "limit is 3,000: it would need about"),
        ([[0, 0], [5e6, 0]], "frequencies, and the limit is"),
    ],
)
def test_bad_positions(converged, xy, message):
    with pytest.raises(wk.InputError, match=message):
        converged.farm.power(xy)


def test_bad_farms(paper, barge):
    with pytest.raises(wk.InputError, match="outside the device's range"):
        paper.farm.replace(frequencies=[0.05, 1])
    with pytest.raises(wk.InputError, match="Unknown frequencies"):
        paper.farm.replace(frequencies="fine")
    with pytest.raises(wk.InputError, match="absorbs no power"):
        paper.farm.replace(device=barge.replace(pto_damping=0)).power([[0, 0]])
    with pytest.raises(wk.InputError, match="3 positions for 2"):
        paper.farm.replace(headings=[0, 1]).power(scattered(3, 300))
    with pytest.raises(wk.InputError, match="would need about .* GiB"):
        paper.farm.evaluate(wk.Lattice(70, 70, 0, 1.5).fill(wk.Area.rectangle(3500, 3500)), method="plain")


def test_a_years_energy_and_each_devices_q(converged):
    farm = converged.farm
    result = farm.evaluate([[0, 0], [100, 0]], errors=False)
    seconds_in_a_year = 365.25 * 24 * 3600
    joules_in_a_megawatt_hour = 3.6e9
    assert result.yearly_energy == pytest.approx(
        result.power.item() * seconds_in_a_year / joules_in_a_megawatt_hour
    )
    assert result.device_q.values * farm.isolated_power == pytest.approx(result.device_power.values, rel=1e-3)
    assert result.device_q[1] < 0.9  # In the shadow.


def test_the_check_does_not_inherit_a_loose_tolerance(converged):
    xy = scattered(8, 250)
    exact = converged.farm.replace(tolerance=1e-6).check(xy)[0]
    loose = converged.farm.replace(tolerance=0.1)
    assert abs(loose.check(xy)[0] - exact) < abs(loose.power(xy) - exact) / 2
