"""JupyterLab on loopback, with its token on, driven by Chromium: for tests, a benchmark and the manual's pictures."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import numpy as np
from playwright.sync_api import expect, sync_playwright

BROWSER = os.environ.get("WEC_KIT_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
EXPLORER = "import wec_kit as wk\nfrom wec_kit import cases, views\nviews.Explorer(wk.yeu_problem(), cases.STAGGERED)"
PATIENCE = 180_000  # ms
_NOTEBOOK = "window.jupyterapp?.shell.currentWidget"

expect.set_options(timeout=PATIENCE)


@contextmanager
def jupyter_lab(folder, pixel_ratio=1):
    """Yield a page of 1280 × 720 pixels, with an empty notebook in `folder` whose kernel is ready."""
    token, runtime = secrets.token_hex(16), folder / "runtime"
    settings = folder / "settings" / "@jupyterlab"
    for name, values in {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }.items():
        (path := settings / f"{name}.jupyterlab-settings").parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [nbformat.v4.new_code_cell(), nbformat.v4.new_code_cell()]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), folder / "trial.ipynb")
    private = {
        "JUPYTER_RUNTIME_DIR": runtime,
        "JUPYTERLAB_SETTINGS_DIR": settings.parent,
        "JUPYTERLAB_WORKSPACES_DIR": folder / "spaces",
    }
    options = [
        "--no-browser",
        "--ip=127.0.0.1",
        "--allow-root",
        "--expose-app-in-browser",
        "--LabApp.extension_manager=readonly",
    ]
    with (folder / "lab.log").open("w") as log:
        environment = {
            **os.environ,
            "JUPYTER_TOKEN": token,
            **{name: str(value) for name, value in private.items()},
        }
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=environment,
            stdout=log,
            stderr=log,
        )
    try:
        deadline = time.monotonic() + 90
        while not list(runtime.glob("jpserver-*-open.html")):
            assert server.poll() is None and time.monotonic() < deadline, (folder / "lab.log").read_text()
            time.sleep(0.2)
        url = json.loads(next(runtime.glob("jpserver-*.json")).read_text())["url"]
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(
                executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"]
            )
            page = browser.new_page(viewport={"width": 1280, "height": 720}, device_scale_factor=pixel_ratio)
            page.set_default_timeout(PATIENCE)
            page.goto(f"{url}lab/tree/trial.ipynb?token={token}")
            page.wait_for_function(f"{_NOTEBOOK}?.sessionContext?.kernelDisplayStatus === 'idle'")
            yield page
            browser.close()
    finally:
        server.terminate()
        server.wait(60)


def run_cell(page, source, index=0):
    """Put `source` in the notebook's first or second cell, run it to its end, and return its output."""
    page.evaluate(
        f"""([source, index]) => {{
          const notebook = {_NOTEBOOK}.content;
          notebook.activeCellIndex = index;
          notebook.activeCell.model.sharedModel.setSource(source);
          return jupyterapp.commands.execute("notebook:run-cell");
        }}""",
        [source, index],
    )
    output = page.locator(".jp-Notebook .jp-Cell").nth(index).locator(".jp-OutputArea")
    assert "Traceback" not in output.inner_text(), output.inner_text()
    return output


def open_explorer(page, source):
    """Run a cell that ends in an explorer, and bring all of that into view."""
    run_cell(page, source)
    page.locator(".wec-device").first.wait_for()
    scroll_to_explorer(page)
    settle(page)


def scroll_to_explorer(page):
    page.locator(".wec-explorer").evaluate("node => node.scrollIntoView({block: 'center'})")


def settle(page):
    """Wait until the explorer has answered the mouse, and has nothing left to compute."""
    expect(page.locator(".wec-ahead, .wec-busy, .wec-pending")).to_have_count(0)


def wait_for_waves(page):
    """Wait until the picture of the waves is of the layout and the view on show."""
    page.wait_for_function(
        """() => {
          const [water, map] = [".wec-water", ".wec-farm"].map((name) => document.querySelector(name));
          const [picture, view] = [water, map].map((node) => node.getBoundingClientRect());
          const fits = ["left", "top", "right"].every((side) => Math.abs(picture[side] - view[side]) < 1);
          return fits && !map.matches(".wec-stale-water");
        }""",
        polling=100,
    )


def set_theme(page, name):
    """Switch to the "Light" or the "Dark" theme."""
    page.evaluate(
        "theme => jupyterapp.commands.execute('apputils:change-theme', {theme})", f"JupyterLab {name}"
    )
    expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {name}")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)


def button(page, label):
    """The explorer's button with exactly this label."""
    return page.locator(".wec-explorer button").filter(has_text=re.compile(rf"^\s*{re.escape(label)}\s*$"))


def middle(locator):
    """Its centre, in the page's pixels."""
    box = locator.bounding_box()
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def drag(page, start, shift, steps=4):
    """Drag the mouse from a pixel, by so many pixels."""
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*start + shift, steps=steps)
    page.mouse.up()


def slider(page, label):
    """The slider with exactly this label."""
    return page.locator(".widget-slider").filter(has=page.get_by_text(label, exact=True))
