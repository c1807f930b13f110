"""Every public call, with the slips that people make. Each is refused with an `InputError`, before any work."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import wec_kit as wk
from wec_kit import cases, views
from wec_kit.bem.panel_model import PanelModel
from wec_kit.optimisers.search import Search

PAIR = [[0, 0], [100, 0]]
RESULT_VIEWS = ["animation", "field_parts", "pair", "power_matrix", "progress", "record", "wake"]


@pytest.fixture(scope="module")
def things(paper):
    """One object of each kind, and the words and numbers that stand in the wrong place."""
    return {
        "device": paper.farm.device,
        "hull": paper.farm.device.hull,
        "climate": paper.farm.climate,
        "farm": paper.farm,
        "area": paper.area,
        "problem": paper,
        "lattice": cases.STAGGERED,
        "result": paper.farm.evaluate(PAIR, errors=False),
    }


@pytest.fixture(scope="module")
def calls(things, tmp_path_factory):
    """Each public callable, with arguments that it accepts."""
    device, hull, climate, farm, area, problem, lattice, result = things.values()
    folder = tmp_path_factory.mktemp("slips")
    wk.write_layout(PAIR, folder / "layout.csv")
    wk.save(climate, folder / "climate.nc")
    lease = wk.read_area(cases.example("lease.geojson"))
    depths = wk.read_depths(cases.example("depths.csv"), lease)
    matrix = wk.power_matrix(device, [1], [8])
    bem = {"depth": 30, "omega": [0.8]}
    waves = {"device": device, "positions": PAIR, "omega": 0.8}
    placed = {"farm": farm, "positions": PAIR}
    grid = {"x": [50], "y": [50]}
    one_job = {"n_jobs": 1, "checkpoint": None}
    on_device = {"pto_damping": 1e5, "rated_power": 1e5, "tolerance": 1e-3, "evanescent_modes": 1}
    return {
        wk.Area: {"vertices": [(0, 0), (300, 0), (0, 300)]},
        wk.Area.rectangle: {"length": 100, "width": 100},
        wk.Climate: {"hs": 2, "tp": 8},
        wk.Climate.from_period: {"hs": 2, "period": 8, "kind": "te"},
        wk.Costs: {"device": 1, "cable": 1, "fixed": 1, "yearly": 1, "fixed_charge_rate": 0.1},
        wk.Device.from_hull: {"hull": wk.sphere(4, resolution=2, **bem).hull, "dofs": "heave", **bem},
        wk.Device.from_parts: {
            "parts": {"a": wk.sphere(4, resolution=2, **bem).hull},
            "dofs": "heave",
            **bem,
        },
        wk.Farm: {"device": device, "climate": climate},
        wk.Hull: {"panels": hull.panels},
        wk.Lattice: {"a": 100, "b": 100, "alpha": 0, "delta": 1},
        wk.Problem: {"farm": farm, "area": area},
        wk.barge: {"resolution": 2, **bem},
        wk.best_on_grid: {"problem": problem, "shape": (2, 2, 2, 2), "audit": 0, **one_job},
        wk.best_run: {"runs": wk.optimise(wk.yeu_problem(), "ga", 0, 8)},
        wk.cylinder: {"radius": 4, "draft": 3, "resolution": 2, **bem, **on_device},
        wk.flap: {"width": 12, "thickness": 2, "resolution": 2, "density": 1025, **bem, "depth": 9},
        wk.lattice_map: {"problem": problem, "lattice": lattice, "axes": {"a": [200]}, **one_job},
        wk.load: {"path": folder / "climate.nc"},
        wk.optimal_power: waves,
        wk.optimise: {"problem": wk.yeu_problem(), "method": "ga", "max_evaluations": 8},
        wk.pair_map: {"farm": farm, "distance": [100], "bearing": [0], **one_job},
        wk.positions: {"result": result},
        wk.power_bound: placed,
        wk.power_matrix: {"device": device, "hs": [1], "tp": [8]},
        wk.read_area: {"path": cases.example("lease.geojson")},
        wk.read_climate: {"path": folder / "climate.nc"},
        wk.read_depths: {"path": cases.example("depths.csv"), "area": lease},
        wk.read_hull: {"path": cases.example("buoy.stl"), "draft": 4.5},
        wk.read_layout: {"path": folder / "layout.csv"},
        wk.rms_stroke: placed,
        wk.robustness: {**placed, "samples": 1},
        wk.save: {"item": climate, "path": folder / "saved.nc"},
        wk.simulate: {**placed, "sea_state": wk.Climate(2, 8), "duration": 130},
        wk.solve_array: waves,
        wk.sphere: {"radius": 4, "resolution": 2, **bem},
        wk.study: {"problem": problem, "methods": "ga", "seeds": 1, "max_evaluations": 4, **one_job},
        wk.to_capytaine: waves,
        wk.trade_off: {"problem": problem, "counts": [2], "max_evaluations": 5, **one_job},
        wk.tune_array_pto: placed,
        wk.tune_pto: {"device": device, "climate": climate, "frequencies": "paper"},
        wk.two_body: {"resolution": 2, **bem, "depth": 50},
        wk.wake: {**placed, **grid},
        wk.wave_field: {**placed, **grid, "omega": 0.8},
        wk.write_layout: {"layout": PAIR, "path": folder / "written.csv"},
        wk.write_power_matrix: {"matrix": matrix, "path": folder / "matrix.csv"},
        wk.yeu_problem: {},
        area.aligned: {"direction": 0},
        area.contains: {"positions": PAIR},
        area.shrunk: {"size": 1e4},
        lease.within_depths: {"depths": depths},
        climate.energy_flux: {},
        climate.mean_spectrum: {"omega": 1},
        climate.on_grid: {"north": 0.1},
        climate.replace: {"spreading": 5},
        climate.rotated: {"angle": 1},
        device.replace: {"pto_damping": 1e5, "mass": 8e5, "max_stroke": 1, "drag": 0, "control": "fixed"},
        farm.check: {"positions": PAIR},
        farm.evaluate: {"positions": PAIR, "errors": False},
        farm.power: {"positions": PAIR},
        farm.replace: {"climate": climate, "headings": 0},
        lattice.fill: {"area": area},
        problem.evaluate: {"positions": PAIR, "errors": False},
        problem.replace: {"min_q": 0},
        problem.reprice: {"result": result},
        cases.ceto_problem: {"n_devices": 4},
        cases.paper_study: {"problem": problem, "runs": 1},
        cases.random_study: {"problem": problem, "runs": 1},
        views.coefficients: {"device": device},
        views.layouts: {"area": area, "results": {"pair": result}},
        views.sea_states: {"climate": climate, "device": device},
        views.site: {"area": area, "result": result},
    }


@pytest.fixture
def no_work(monkeypatch):
    """Makes the long calculations fail."""

    def refuse(*_, **__):
        raise AssertionError("Work began.")

    monkeypatch.setattr(PanelModel, "solve", refuse)
    monkeypatch.setattr(Search, "measure", refuse)
    monkeypatch.setattr("wec_kit.optimisers.reference.count_devices", refuse)


def test_every_public_function_is_tried(calls):
    untried = {name for name in wk.__all__ if getattr(wk, name) not in calls}
    assert untried == {"AccuracyWarning", "InputError", "Device", "Search", "Trial"}


def test_a_clean_call_has_no_warning(calls):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", wk.AccuracyWarning)
        for call, arguments in calls.items():
            call(**arguments)
    assert not [each for each in said if each.category is wk.AccuracyWarning]


def test_a_misspelt_option_or_a_missing_argument(calls, no_work):
    for call, arguments in calls.items():
        with pytest.raises(wk.InputError, match="heding"):
            call(**arguments, heding=1)
        needed = [
            each.name for each in inspect.signature(call).parameters.values() if each.default is each.empty
        ]
        for name in arguments.keys() & needed:
            with pytest.raises(wk.InputError, match=name):
                call(**{other: value for other, value in arguments.items() if other != name})
    with pytest.raises(TypeError, match="Did you mean 'headings'"):  # As Python raises it.
        wk.Farm(cases.yeu_barge(), cases.yeu_climate(), heading=0)


def test_one_kind_of_object_for_another(calls, things, no_work):
    kinds = tuple(map(type, things.values()))
    also_right = [(wk.save, "item"), (wk.best_run, "runs")]
    for call, arguments in calls.items():
        for name, right in arguments.items():
            if isinstance(right, kinds) and (call, name) not in also_right:
                for thing in (each for each in things.values() if type(each) is not type(right)):
                    with pytest.raises(wk.InputError):
                        call(**arguments | {name: thing})


@pytest.mark.filterwarnings("ignore::wec_kit.AccuracyWarning")
def test_any_argument_of_the_wrong_form_is_used_or_refused(calls, things, stride, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    slips = [None, "text", True, 0, -1, 1.5, np.nan, [], [1, 2, 3], {"a": 1}, things["farm"]]
    tried = [
        (call, arguments, name, slip)
        for call, arguments in calls.items()
        for name in {**inspect.signature(call).parameters, **arguments}
        for slip in slips
        if name not in ("options", "workers", "changes", "args") and not is_long(name, slip)
    ]
    foreign = []
    for call, arguments, name, slip in tried[::stride]:
        try:
            call(**arguments | {name: slip})
        except (wk.InputError, FileNotFoundError):
            pass
        except Exception as error:
            foreign.append(f"{call.__qualname__}({name}={slip!r:.20}): {error!r:.70}")
    assert not foreign, "\n".join(foreign)


def is_long(name, slip):
    """Whether it is a sound request for a long calculation."""
    asks_for_default = slip is None and name in ("max_evaluations", "omega", "methods")
    return asks_for_default or name == "recompute" or (name, type(slip)) == ("n_jobs", int) and slip < 0


def test_a_view_of_another_result_says_what_it_draws(things):
    for name in RESULT_VIEWS:
        with pytest.raises(wk.InputError, match=f"views.{name} cannot draw"):
            getattr(views, name)(things["result"])
    for name in views.__all__:
        with pytest.raises(wk.InputError):
            getattr(views, name)(colour="red", kind=1)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"n_devices": 3}, "to each method"),
        ({"checkpoint": True}, "Give a folder"),
        ({"n_jobs": 0}, "-1 for one on each core"),
        ({"njobs": 2}, "Did you mean 'n_jobs'"),
    ],
)
def test_options_of_a_study(paper, no_work, options, remedy):
    with pytest.raises(wk.InputError, match=remedy):
        wk.study(paper, "ga", **options)


def test_degrees_for_radians_in_any_argument(calls):
    names = {"direction", "headings", "north", "angle", "alpha", "lattice_axis", "bearing", "heading_error"}
    tried = 0
    for call, arguments in calls.items():
        for name in names & {*inspect.signature(call).parameters, *arguments}:
            with pytest.warns(wk.AccuracyWarning, match="more than a full turn"):
                call(**arguments | {name: 45})
            tried += 1
    assert tried >= 20
    assert wk.Climate(2, 8, direction=6).rotated(6).main_direction == pytest.approx(12 - 4 * np.pi)


def test_numbers_in_the_wrong_unit(calls):
    slips = {"density": 1.025, "min_q": 90, "tolerance": 5, "hs": 250, "tp": 99}
    tried = 0
    for call, arguments in calls.items():
        for name in slips.keys() & {*inspect.signature(call).parameters, *arguments}:
            with pytest.warns(wk.AccuracyWarning) as said:
                call(**arguments | {name: slips[name]})
            assert any(f"{name} is {slips[name]}" in str(each.message) for each in said), (call, name)
            tried += 1
    assert tried >= 15


def test_an_area_in_degrees():
    with pytest.warns(wk.AccuracyWarning, match="longitude and latitude"):
        wk.Area([(-124.3, 44.5), (-124.2, 44.5), (-124.2, 44.6)])
    assert wk.Area([(2, 1), (3.5, 1), (3.5, 2)]).size == 0.75  # In a tank.


@pytest.mark.parametrize(
    "names", [("x", "y"), ("X [m]", "Y [m]"), ("easting", "northing"), ("pos_x", "pos_y")]
)
def test_a_tables_columns_are_taken_by_name(paper, names):
    table = pd.DataFrame(PAIR, columns=names)
    for each in (table, table.iloc[:, ::-1], table.assign(label="a").iloc[:, ::-1]):
        assert paper.farm.power(each) == paper.farm.power(PAIR)


def test_masked_entries_and_durations_are_no_numbers(paper):
    hs = np.ma.masked_values([2, 99, 1], 99)
    with pytest.raises(wk.InputError, match="masked entries"):
        wk.Climate(hs, 8)
    with pytest.raises(wk.InputError, match="masked entries"):
        paper.farm.power([np.ma.masked_values([0, 999], 999), [100, 0]])
    with pytest.raises(wk.InputError, match="real numbers"):
        wk.Climate(2, np.array([8], "timedelta64[s]"))
    keep = ~np.ma.getmaskarray(hs)
    assert wk.Climate(hs[keep], 8).mean_hs == 1.5
