"""The widgets in JupyterLab, with a real mouse and keyboard. The tests share one page and one kernel.

Set WEC_KIT_SCREENSHOTS to a folder, to keep a picture of each state.
"""

import os
import re
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from lab import (
    BROWSER,
    EXPLORER,
    button,
    drag,
    jupyter_lab,
    middle,
    open_explorer,
    run_cell,
    scroll_to_explorer,
    set_theme,
    settle,
    slider,
    wait_for_waves,
)
from playwright.sync_api import expect

import wec_kit as wk
from wec_kit import cases

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not BROWSER and not os.environ.get("CI"), reason="Install Chromium, or set WEC_KIT_BROWSER."
    ),
]

# Six rows of five, which the hub lies beside. The stored barge stands in for a hull that would need the BEM.
LEASE = """
import numpy as np
import wec_kit as wk
from wec_kit import cases, views
area = wk.read_area({path!r})
corner = area.bounds[1] - {inset}
xy = corner - np.array([(130 * i, 110 * j) for i in range(5) for j in range(6)])
farm = wk.Farm(cases.yeu_barge(), wk.read_climate(cases.example("waves.csv")), np.linspace(0.3, 1.9, 30))
problem = wk.Problem(farm, area, min_spacing=80, min_q=0, costs=cases.rm3_costs(), hub=corner + [150, -200])
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as page:
        yield page


@pytest.fixture(scope="module")
def lease():
    """The cell that sets up a farm on the real lease; or on the example's, where other people's files are absent."""
    real = ROOT.parent / "shared" / "inputs" / "area_famodel_boundary.csv"
    if real.exists():
        return LEASE.format(path=str(real), inset=[150, 150])
    return LEASE.format(path=str(cases.example("large_lease.geojson")), inset=[1250, 420])


def expect_numbers(page, problem, xy):
    power, q = problem.farm.power_and_q(xy)
    text = f"N = {len(xy)}, q = {q:.3f}, P = {power / 1e6:.3f} MW"
    if problem.costs:
        text += f", {problem.costs.cost_of_energy(power, len(xy), problem.cables(xy).length):.4g} per kWh"
    expect(page.locator(".wec-numbers:not(.wec-stale) .wec-headline")).to_have_text(text)
    expect(page.locator(".wec-device")).to_have_count(len(xy))
    settle(page)


def downloaded(page, area=None):
    expect(button(page, "Download layout")).to_be_enabled()
    with page.expect_download() as download:
        button(page, "Download layout").click()
    return wk.read_layout(download.value.path(), area)


def pixels_per_metre(page, xy):
    first, last = (middle(page.locator(".wec-device").nth(index)) for index in (0, len(xy) - 1))
    return np.linalg.norm(last - first) / np.linalg.norm(xy[-1] - xy[0])


def photograph(page, name):
    if folder := os.environ.get("WEC_KIT_SCREENSHOTS"):
        page.screenshot(path=Path(folder) / f"{name}.png")


@pytest.mark.parametrize("theme", ["Light", "Dark"])
def test_designing_a_farm_on_a_lease(page, lease, theme):
    case = {}
    exec(lease, case)
    problem, xy = case["problem"], case["xy"]
    devices, readout = page.locator(".wec-device"), page.locator(".wec-readout")
    set_theme(page, theme)
    open_explorer(page, f"{lease}explorer = views.Explorer(problem, xy)\nexplorer")
    expect_numbers(page, problem, xy)
    wait_for_waves(page)
    photograph(page, f"{theme}_1_open")
    whole, chart = (page.locator(name).bounding_box() for name in (".wec-explorer", ".wec-farm"))
    assert chart["width"] > 0.6 * whole["width"]
    expect(page.locator(".wec-explorer")).to_be_in_viewport(ratio=1)
    expect(slider(page, "a [m]")).to_be_hidden()
    assert len(set(devices.evaluate_all("all => all.map(each => each.getAttribute('fill'))"))) > 15

    # The wheel zooms about the mouse, and a drag of the water pans.
    scale, anchor = pixels_per_metre(page, xy), middle(devices.nth(8))
    page.mouse.move(*anchor)
    page.mouse.wheel(0, -200)
    power = problem.farm.evaluate(xy, errors=False).device_power[8].item()
    expect(page.locator(".wec-tooltip")).to_contain_text(f"Device 8: {power / 1e3:.4g}")
    page.wait_for_function("r => document.querySelector('.wec-device').r.baseVal.value >= r", arg=8)
    assert pixels_per_metre(page, xy) > 1.3 * scale
    np.testing.assert_allclose(middle(devices.nth(8)), anchor, atol=1)
    drag(page, (anchor + middle(devices.nth(15))) / 2, [-40, 10])
    np.testing.assert_allclose(middle(devices.nth(8)) - anchor, [-40, 10], atol=1)
    devices.nth(8).hover()
    wait_for_waves(page)
    photograph(page, f"{theme}_2_zoom")

    button(page, "Pin").click()
    button(page, "cost").click()
    scale = pixels_per_metre(page, xy)
    drag(page, middle(devices.nth(8)), scale * np.array([40, -15]))
    moved = downloaded(page, problem.area)
    np.testing.assert_allclose(moved - xy, np.outer(np.arange(30) == 8, [40, 15]), atol=0.5)
    expect_numbers(page, problem, moved)
    gain = problem.farm.power(moved) - problem.farm.power(xy)
    expect(readout).to_contain_text(f"{abs(gain) / 1e3:.1f} kW")
    expect(page.locator(".wec-key")).to_contain_text("saved per metre")
    photograph(page, f"{theme}_3_device")

    drag(page, middle(page.locator(".wec-hub")), scale * np.array([-50, 120]))
    expect(page.get_by_label("Position of")).to_have_value("the hub")
    settle(page)
    hub = [float(page.get_by_label(f"{axis} [m]").input_value()) for axis in "xy"]
    np.testing.assert_allclose(np.subtract(hub, problem.hub), [-50, -120], atol=0.5)
    with_hub = problem.replace(hub=hub)
    expect_numbers(page, with_hub, moved)
    photograph(page, f"{theme}_4_hub")
    expect(page.locator(".wec-explorer")).to_be_in_viewport(ratio=1)

    # Stop is pressed by the page itself, at the first better layout, so that the search cannot end before it.
    button(page, "Site").click()
    button(page, "Stop").evaluate(
        """stop => {
          const place = () => document.querySelector(".wec-device").getAttribute("cx");
          const before = place();
          const watch = new MutationObserver(() => place() !== before && (watch.disconnect(), stop.click()));
          watch.observe(document.querySelector(".wec-devices"), { attributes: true, subtree: true });
        }"""
    )
    button(page, "Optimise").click()
    expect(page.locator(".wec-note")).to_contain_text(re.compile("Optimising|Stopped"))
    photograph(page, f"{theme}_5_optimise")
    expect(page.locator(".wec-note")).to_contain_text("Stopped")
    best = downloaded(page, problem.area)
    expect_numbers(page, with_hub, best)
    costs = [with_hub.evaluate(each, errors=False).cost_of_energy for each in (best, moved)]
    assert len(best) == 30 and costs[0] < costs[1]
    button(page, "Farm").click()
    wait_for_waves(page)
    photograph(page, f"{theme}_6_stop")

    told = run_cell(page, "print(f'{explorer.xy.sum():.2f} {explorer.problem.hub[0]:.2f}')", index=1)
    expect(told).to_contain_text(f"{best.sum():.2f} {hub[0]:.2f}")
    scroll_to_explorer(page)

    for stage in [(with_hub, moved), (problem, moved), (problem, xy)]:
        button(page, "Undo").click()
        expect_numbers(page, *stage)
    expect(button(page, "Undo")).to_be_disabled()
    np.testing.assert_allclose(downloaded(page, problem.area), xy, atol=1e-3)
    button(page, "Farm").click()
    wait_for_waves(page)
    photograph(page, f"{theme}_7_undo")
    button(page, "Redo").click()
    expect_numbers(page, problem, moved)
    expect(page.locator(".wec-alert")).to_have_count(0)

    # Python hears when the map has gone, so that no search is left running without its Stop.
    run_cell(page, "pass")
    expect(run_cell(page, "print('displays:', explorer.canvas.displays)", index=1)).to_contain_text(
        "displays: 0"
    )


def test_sliders_typing_adding_removing_and_the_best_lattice(page, paper, staggered):
    open_explorer(page, EXPLORER.replace("yeu_problem()", "yeu_problem('paper')"))
    expect_numbers(page, paper, staggered)
    expect(button(page, "Undo")).to_be_disabled()
    photograph(page, "paper_1_open")

    # Each drag of a slider is one step, however many values it passes.
    handle = slider(page, "α [°]").locator(".noUi-handle")
    xy = wk.Lattice(cases.STAGGERED.a, cases.STAGGERED.b, 0, np.pi / 2).fill(paper.area)
    drag(page, middle(handle), [-100, 0], steps=10)
    expect_numbers(page, paper, xy)
    drag(page, middle(handle), [40, 0], steps=10)
    expect(page.locator(".wec-headline")).not_to_contain_text(f"q = {paper.farm.q(xy):.3f}")
    button(page, "Undo").click()
    expect_numbers(page, paper, xy)

    # A drag frees the lattice.
    devices, scale = page.locator(".wec-device"), pixels_per_metre(page, xy)
    start = middle(devices.nth(6))
    drag(page, start, scale * np.array([10, -50]))
    expect(handle).to_be_hidden()
    moved = downloaded(page)
    np.testing.assert_allclose(moved - xy, np.outer(np.arange(25) == 6, [10, 50]), atol=2)
    expect_numbers(page, paper, moved)
    page.get_by_label("x [m]").fill("150")
    page.keyboard.press("Enter")
    moved[6, 0] = 150
    expect_numbers(page, paper, moved)

    page.mouse.dblclick(*middle(devices.nth(0)))
    expect_numbers(page, paper, moved[1:])
    page.mouse.dblclick(*start + scale * np.array([180, -180]))
    expect(devices).to_have_count(25)
    expect_numbers(page, paper, downloaded(page))
    drag(page, middle(devices.nth(0)), middle(devices.nth(1)) - middle(devices.nth(0)))
    expect(page.get_by_role("alert").filter(has_text="overlap")).to_be_visible()
    photograph(page, "paper_2_faults")

    button(page, "lattice").click()
    expect_numbers(page, paper, xy)
    button(page, "Optimise").click()
    run = wk.study(paper, ["frontier"], 1, n_jobs=1).squeeze()
    expect(page.locator(".wec-note")).to_contain_text("finished")
    expect_numbers(page, paper, wk.positions(run))
    shown = slider(page, "b [m]").locator(".widget-readout")
    assert float(shown.inner_text()) == pytest.approx(run.b.item(), abs=0.3)
    photograph(page, "paper_3_best")
    button(page, "Undo").click()  # The browser's rounding of the sliders was no step.
    expect_numbers(page, paper, xy)


def test_slider_events_do_not_queue(page):
    slow = """
import time
from wec_kit import views
seen = []
def draw(size):
    seen.append(size)
    time.sleep(1)
    if size == 100:
        raise ValueError(f"drawn {len(seen)} times")
    return views.lines([0, 1], {"size": [0, size]}, "x", "y")
views.Live(draw, size=views.slider("Size", 0, 0, 100, 1))
"""
    run_cell(page, slow)
    handle = slider(page, "Size").locator(".noUi-handle")
    handle.scroll_into_view_if_needed()
    drag(page, middle(handle), [170, 0], steps=60)
    message = page.get_by_role("alert").filter(has_text="drawn")
    assert int(message.inner_text().split()[-2]) < 20
