"""The widgets in JupyterLab, with a real mouse and keyboard."""

import os

import numpy as np
import pytest
from lab import BROWSER, EXPLORER, jupyter_lab, slider
from playwright.sync_api import expect

import wec_kit as wk
from wec_kit import cases

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not BROWSER and not os.environ.get("CI"), reason="Install Chromium, or set WEC_KIT_BROWSER."
    ),
]


@pytest.fixture(scope="module")
def open_notebook(tmp_path_factory):
    with jupyter_lab(tmp_path_factory.mktemp("lab")) as opener:
        yield opener


def expect_numbers(page, farm, xy):
    power, q = farm.power_and_q(xy)
    expect(page.locator(".wec-readout")).to_contain_text(
        f"N = {len(xy)}, q = {q:.3f}, P = {power / 1e6:.3f} MW"
    )
    expect(page.locator(".wec-device")).to_have_count(len(xy))


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_text("Download layout").click()
    return wk.read_layout(download.value.path())


def middle(locator):
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def test_slide_drag_add_remove_and_download(open_notebook, converged, staggered):
    page, farm = open_notebook("explorer.ipynb", EXPLORER), converged.farm
    expect_numbers(page, farm, staggered)

    handle = slider(page, "α [°]").locator(".noUi-handle")
    page.mouse.move(*middle(handle))
    page.mouse.down()
    page.mouse.move(*middle(handle) - [200, 0], steps=30)
    page.mouse.up()
    xy = wk.Lattice(cases.STAGGERED.a, cases.STAGGERED.b, 0, np.pi / 2).fill(converged.area)
    expect_numbers(page, farm, xy)

    page.get_by_role("button", name="free").click()
    expect(page.locator(".wec-readout")).to_contain_text("Drag a device")
    devices = page.locator(".wec-device")
    start, per_metre = middle(devices.nth(6)), (middle(devices.nth(1)) - middle(devices.nth(0)))[0] / xy[1, 0]
    before = page.locator(".wec-readout").inner_text()
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*start + per_metre * np.array([10, -50]))
    page.mouse.up()
    expect(page.locator(".wec-readout")).not_to_have_text(before, use_inner_text=True)
    moved = downloaded(page)
    np.testing.assert_allclose(moved - xy, np.outer(np.arange(25) == 6, [10, 50]), atol=2)
    expect_numbers(page, farm, moved)

    page.mouse.dblclick(*middle(devices.nth(0)))
    expect_numbers(page, farm, moved[1:])
    page.mouse.dblclick(*start + per_metre * np.array([180, -180]))
    expect(devices).to_have_count(25)
    expect_numbers(page, farm, downloaded(page))

    page.mouse.move(*middle(devices.nth(0)))
    page.mouse.down()
    page.mouse.move(*middle(devices.nth(1)))
    page.mouse.up()
    expect(page.get_by_role("alert").filter(has_text="overlap")).to_be_visible()


def test_optimise_button_moves_the_sliders(open_notebook, paper):
    page = open_notebook("optimise.ipynb", EXPLORER)
    page.get_by_role("button", name="paper").click()
    page.get_by_role("button", name="Optimise").click()
    run = wk.study(paper, ["frontier"], 1, n_jobs=1).squeeze()
    expect_numbers(page, paper.farm, wk.positions(run))
    assert float(slider(page, "b [m]").locator(".widget-readout").inner_text()) == pytest.approx(
        run.b.item(), abs=0.3
    )


def test_slider_events_do_not_queue(open_notebook):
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
    page = open_notebook("slow.ipynb", slow)
    handle = slider(page, "Size").locator(".noUi-handle")
    page.mouse.move(*middle(handle))
    page.mouse.down()
    page.mouse.move(*middle(handle) + [170, 0], steps=60)
    page.mouse.up()
    message = page.get_by_role("alert").filter(has_text="drawn")
    assert int(message.inner_text().split()[-2]) < 20
