"""The model of a machine is right, or says that it is not: class edges, saturation and the fast path."""

import warnings

import machine_sweep
import numpy as np
import pytest
import tqdm.auto
from conftest import finer
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import weibull_min

import wec_kit as wk
from wec_kit import cases
from wec_kit.interaction.delivery import Delivery, Intake
from wec_kit.interaction.fast.model import FastModel
from wec_kit.machines.errors import model_errors, sample_by_importance
from wec_kit.support import progress

YEAR = wk.Climate([1, 2, 3, 4, 5.5], [6, 7, 9, 10, 12], [0.2, 0.35, 0.25, 0.15, 0.05], hs_width=0)
EIGHT = [[x, y] for x in (0, 150) for y in (0, 100, 200, 300)]
PARKING = {"drag": 5e4, "max_pto_force": 4e5, "max_stroke": 2, "efficiency": 0.8, "survival_hs": 7}


@pytest.fixture(scope="module")
def heaving():
    return wk.cylinder(5, 4, depth=np.inf, pto_damping=2e5)


@pytest.mark.parametrize(
    ("limits", "q", "alone"),
    [(PARKING, 0.987, 72.1e3), ({"max_pto_force": 5e5, "max_stroke": 1.5}, 0.999, 84.1e3)],
)
def test_parking_within_a_class(barge, limits, q, alone):
    """The figures are from classes split into 25 exact sea states, whose steps leave a few thousandths in q."""
    farm = wk.Farm(barge.replace(**limits), cases.yeu_climate())
    result = farm.evaluate(EIGHT)
    print(f"q {result.q.item():.4f}; alone {result.isolated_power.item():,.0f} W")
    assert result.q == pytest.approx(q, abs=0.005)
    assert result.isolated_power == pytest.approx(alone, rel=0.005)


@pytest.mark.parametrize("limits", [PARKING, {"survival_hs": 3.1}, {"rated_power": 8e4}])
def test_the_edges_of_the_classes_do_not_matter(barge, limits):
    """One distribution of heights, in classes of 0.5 m that start at four places, against classes of 2 cm."""
    heights = weibull_min(2.5, loc=0.4, scale=2.2)

    def farm(width, shift):
        hs = np.arange(width / 2 + shift, 7, width)[:, None]
        share = heights.cdf(hs + width / 2) - heights.cdf(hs - width / 2)
        return wk.Farm(barge.replace(**limits), wk.Climate(hs, [7, 10], share, hs_width=width))

    true_power, true_q = farm(0.02, 0).power_and_q(EIGHT)
    for shift in (0, 0.125, 0.25, 0.375):
        shifted = farm(0.5, shift)
        placement = shifted.fleet.place(EIGHT)
        power, q = shifted.power_and_q(EIGHT)
        estimate = model_errors(shifted.model(placement), placement, with_shortcut=False).classes
        print(f"Off by {power / true_power - 1:.2%} and {q - true_q:.4f}; estimated {estimate[1::-1]}")
        assert q == pytest.approx(true_q, abs=0.005) and power == pytest.approx(true_power, rel=0.03)
        assert estimate.power == pytest.approx(power / true_power - 1, rel=0.25)


@given(st.floats(0.1, 1), st.floats(1e4, 3e5), st.floats(1, 3), st.floats(-0.7, 0.7), st.floats(0, 2))
def test_a_class_is_the_mean_of_its_heights(barge, width, rated, survival, headroom, growth):
    device = barge.replace(efficiency=0.8, rated_power=rated, survival_hs=survival)
    intake = Intake(np.array([[1e5]]), headroom=headroom, growth=growth)
    books = Delivery([device], np.array([2.0]), np.array([width]), intake).books()
    hs = 2 + width * np.linspace(-0.5, 0.5, 20_001)
    is_running = (hs <= survival) & (hs <= 2 * np.exp(headroom / 2))
    delivered = np.minimum(0.8 * 1e5 * (1 + growth * (hs / 2 - 1)), rated) * is_running
    assert books["power"].item() == pytest.approx(delivered.mean(), abs=10)
    assert books["parked_share"].item() == pytest.approx(1 - is_running.mean(), abs=1e-4)
    losses = books["conversion_loss"] + books["rating_loss"] + books["parking_loss"]
    assert (books["power"] + losses).item() == pytest.approx(1e5)


def test_a_limit_that_is_never_reached_changes_nothing(barge):
    roomy = barge.replace(rated_power=1e9, survival_hs=20)
    powers = [wk.Farm(device, cases.yeu_climate()).power(EIGHT) for device in (barge, roomy)]
    assert powers[1] == pytest.approx(powers[0], rel=1e-12)


def test_the_widths_of_classes(tmp_path):
    assert (cases.yeu_climate().class_widths == 0.5).all()
    assert not wk.Climate([1, 2, 3], 8).class_widths.any()
    assert not wk.Climate([0.7, 1.1, 1.8, 2.2, 3.1, 4.5], [5, 6, 7, 8, 9, 10]).class_widths.any()
    uneven = wk.Climate(np.array([0.5, 1, 1.5, 2.5, 3.5, 4.5])[:, None], [6, 8])
    assert uneven.class_widths[::2].tolist() == [0.5, 0.5, 0.5, 1, 1, 1]
    with_a_storm = np.r_[np.arange(0.25, 3, 0.5), 5.25]
    assert (wk.Climate(with_a_storm, 8).class_widths == 0.5).all()
    wk.save(uneven.replace(hs_width=0.25), tmp_path / "climate.nc")
    assert (wk.load(tmp_path / "climate.nc").rotated(1).class_widths == 0.25).all()
    with pytest.raises(wk.InputError, match="hs_width"):
        uneven.replace(hs_width=-1)


@pytest.mark.parametrize("limits", [PARKING, {"survival_hs": 3.9}])
def test_too_few_heights_are_warned_of_and_the_remedy_works(barge, limits):
    farm = wk.Farm(barge.replace(**limits), wk.Climate([2, 4], [7, 9]))
    with pytest.warns(wk.AccuracyWarning, match="too few heights"):
        assert farm.evaluate(EIGHT).class_error > 0.03
    with pytest.warns(wk.AccuracyWarning, match="too few heights"):
        wk.optimise(wk.Problem(farm, wk.Area.rectangle(100, 100), min_q=0), "ga", max_evaluations=5)
    assert farm.replace(climate=farm.climate.replace(hs_width=0)).evaluate([[0, 0]]).class_error == 0


def test_an_optimiser_gains_nothing_from_the_classes(barge):
    farm = wk.Farm(barge.replace(**PARKING), cases.yeu_climate())
    run = wk.optimise(
        wk.Problem(farm, wk.Area.rectangle(300, 300), min_q=0), "free", n_devices=8, max_evaluations=100
    )
    fine = finer(farm.climate, 5)
    q = [
        farm.replace(climate=each).q(wk.positions(run)) for each in (fine, finer(fine, 5).replace(hs_width=0))
    ]
    print(
        f"Optimised q {run.q.item():.4f}; checked {run.checked_q.item():.4f}; on finer classes {np.round(q, 4)}"
    )
    assert q == pytest.approx([run.q.item()] * 2, abs=0.005)


@pytest.mark.parametrize("control", ["fixed", "tuned"])
def test_deep_saturation_is_warned_of(heaving, control):
    device = heaving.replace(max_pto_force=1e5, control=control)
    farm = wk.Farm(device, wk.Climate(3, 6))
    with pytest.warns(wk.AccuracyWarning, match="too high"):
        result = farm.evaluate([[0, 0]])
    simulated = wk.simulate(farm, [[0, 0]], duration=4 * 3600).mean_delivered_power.item()
    assert result.model_error == pytest.approx(result.power.item() / simulated - 1, abs=0.015)
    with pytest.warns(wk.AccuracyWarning, match="Hs 3 m and Tp 6 s"):
        assert wk.power_matrix(device, [0.5, 3], 6).saturated_share.max() > 0.5
    assert farm.replace(device=device.replace(max_pto_force=4e5)).evaluate([[0, 0]]).model_error < 0.03


@given(st.floats(0, 12))
def test_tuned_control_does_not_depend_on_its_start(heaving, start):
    def power(damping):
        device = heaving.replace(max_pto_force=3e5, control="tuned", pto_damping=damping)
        return wk.Farm(device, wk.Climate(6, 5), np.linspace(0.6, 2.8, 100)).isolated_power

    assert power(10**start) == pytest.approx(power(1e5), rel=1e-4)
    assert power(10**start) > 259e3


def test_the_shortcut_is_warned_of_and_the_check_does_not_share_it(barge):
    farm = wk.Farm(barge.replace(control="tuned", rated_power=1.5e5, efficiency=0.8, drag=5e4), YEAR)
    xy = [[45 * along, 45 * across] for along in range(4) for across in range(2)]
    with pytest.warns(wk.AccuracyWarning, match="fast path for machines is off by about 0.01"):
        fast = farm.evaluate(xy)
    plain = farm.evaluate(xy, method="plain")
    assert plain.q == pytest.approx(0.753, abs=0.001) and plain.shortcut_error == 0
    assert fast.shortcut_error == pytest.approx(abs(plain.power / fast.power - 1).item(), abs=0.001)
    assert farm.check(xy)[1] == pytest.approx(plain.q.item(), abs=0.001)
    with pytest.warns(wk.AccuracyWarning, match="go by `checked_q`"):
        run = wk.optimise(
            wk.Problem(farm, wk.Area.rectangle(135, 45), 45, 0), lambda search: search.measure(xy)
        )
    assert run.checked_q == pytest.approx(plain.q.item(), abs=0.001)


def test_side_on_machines_take_their_neighbours_waves(barge):
    farm = wk.Farm(barge.replace(max_pto_force=1e5, drag=5e4), YEAR, headings=np.radians([0, 90, 0, 90]))
    xy = [(0, 0), (20, 30), (40, 60), (70, 20)]
    fast, plain = (farm.evaluate(xy, method=method, errors=False) for method in ("fast", "plain"))
    assert fast.q == pytest.approx(1.101, abs=0.002)
    np.testing.assert_allclose(fast.device_power, plain.device_power, rtol=0.03)


def test_a_strip_stands_for_a_large_farm(barge, monkeypatch):
    farm = wk.Farm(barge.replace(control="tuned"), YEAR)
    xy = [[45 * along, 90 * across] for along in range(4) for across in range(3)]
    _, whole = farm.check(xy)
    monkeypatch.setattr("wec_kit.machines.errors._MOST_DEVICES", 8)
    assert whole - farm.q(xy) > 0.005
    assert farm.check(xy)[1] == pytest.approx(whole, abs=0.002)


@given(
    st.lists(st.floats(0, 1).map(lambda value: round(value, 3) ** 4), min_size=1, max_size=80),
    st.integers(1, 30),
)
def test_a_sample_stands_for_the_whole(importance, count):
    importance = np.array(importance)
    picked, stands_for = sample_by_importance(importance, np.arange(len(importance)), count)
    assert len(picked) == min(count, np.count_nonzero(importance))
    assert importance[picked] @ stands_for == pytest.approx(importance.sum())


def test_ordinary_machines_get_no_warning_and_ideal_ones_no_error(barge):
    for ideal in (barge, barge.replace(efficiency=0.8)):
        assert wk.Farm(ideal, cases.yeu_climate()).evaluate(EIGHT).model_error == 0
    for limits in (
        {"drag": 5e4, "max_pto_force": 4e5},
        {"control": "tuned", "drag": 5e4},
        {"rated_power": 2e5},
    ):
        assert 0 < wk.Farm(barge.replace(**limits), cases.yeu_climate()).evaluate(EIGHT).model_error < 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [2, 3, *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(4, 12))]
)
def test_a_large_error_is_warned_of(seed):
    row = machine_sweep.trial(seed)
    print(row)
    assert row["warned"] or not machine_sweep.is_large(row)


def test_saturation_counts_for_sheltered_machines_when_a_lone_one_is_at_its_rating(barge):
    farm = wk.Farm(
        barge.replace(max_pto_force=2e5, control="tuned", rated_power=7.8e4), wk.Climate(2.9, 11.4)
    )
    assert farm.evaluate([[0, 0]]).saturation_error == 0
    with pytest.warns(wk.AccuracyWarning) as warned:
        assert farm.evaluate([[0, 0], [65, 0], [130, 0]]).saturation_error > 0.02
    assert warned[0].filename == __file__


def test_a_damper_that_sticks_is_simulated_and_warned_of(heaving):
    farm = wk.Farm(heaving.replace(pto_damping=1e10, max_pto_force=6e5), wk.Climate(2.5, 9))
    simulated = wk.simulate(farm, [[0, 0]], duration=900).mean_absorbed_power.item()
    with pytest.warns(wk.AccuracyWarning, match="too low"):
        assert farm.evaluate([[0, 0]]).power < 0.8 * simulated


@pytest.mark.parametrize("change", ["shoaled", "pooled", "cell means", "a stray row", "uneven"])
def test_a_table_that_is_a_little_irregular_is_still_a_table(barge, change):
    table = cases.yeu_climate()
    hs, tp, share = table.hs, table.tp, table.probability
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, len(hs))
    columns = {
        "shoaled": (hs * (1 + 0.03 * (tp - 9) / 9), tp, share),
        "pooled": (hs * [[1], [1.01]], tp, share),
        "cell means": (hs + jitter, tp, share),
        "a stray row": (np.r_[hs, 3.01], np.r_[tp, 9], np.r_[share, 1e-6]),
        "uneven": (
            np.select([hs > 3.7, hs > 2.7], [np.ceil(hs / 2 - 0.875) * 2 + 0.75, 3.25], hs),
            tp,
            share,
        ),
    }
    q = wk.Farm(barge.replace(**PARKING), wk.Climate(*columns[change])).q(EIGHT)
    assert q == pytest.approx(0.986, abs=0.005)


def test_a_heaving_machine_that_holds_against_its_stroke(heaving):
    machine = heaving.replace(max_pto_force=3e5, max_stroke=1.5)
    with warnings.catch_warnings(action="ignore", category=wk.AccuracyWarning):
        assert 0 < wk.Farm(machine, cases.yeu_climate()).evaluate([[0, 0]]).model_error < 0.2
    assert wk.power_matrix(heaving.replace(drag=2e4, max_pto_force=5e5), [0, 1, 2], [6, 8]).power.min() < 1e-9


def test_evaluate_solves_each_array_once_under_one_bar(barge, monkeypatch):
    solved, bars = [], []
    solve, open_bar = FastModel.solve, tqdm.auto.tqdm
    monkeypatch.setattr(
        FastModel, "solve", lambda model, *given: solved.append(model) or solve(model, *given)
    )
    monkeypatch.setattr(
        tqdm.auto, "tqdm", lambda items, **options: bars.append(options["desc"]) or open_bar(items, **options)
    )
    farm = wk.Farm(barge.replace(drag=5e4, max_pto_force=4e5), cases.yeu_climate())
    result = farm.evaluate(EIGHT)
    assert result.class_error > 0 and result.saturation_error > 0 and result.shortcut_error > 0
    assert len(solved) == len(set(solved)) and bars == ["Evaluating"]


def test_a_long_loop_shows_on_the_one_bar_and_an_error_frees_it(monkeypatch, capsys):
    for timing in ("_IN_A_LOG", "_ON_SCREEN"):
        monkeypatch.setattr(progress, timing, {"mininterval": 0, "miniters": 1, "disable": False})
    with pytest.raises(ZeroDivisionError), progress.one_bar("All", total=2):
        [1 / each for each in progress.progress_bar([2, 1, 0], "Part")]
    assert "Part: 2" in capsys.readouterr().err
    assert progress.progress_bar([], "Later").desc == "Later"
