"""JupyterLab on loopback, with its token on, driven by Chromium. The browser benchmark uses it too."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
from playwright.sync_api import expect, sync_playwright

BROWSER = os.environ.get("WEC_KIT_BROWSER") or shutil.which("chromium") or shutil.which("google-chrome")
EXPLORER = "import wec_kit as wk\nfrom wec_kit import cases, views\nviews.Explorer(wk.yeu_problem(), cases.STAGGERED)"
PATIENCE = 180_000  # ms

expect.set_options(timeout=PATIENCE)


@contextmanager
def jupyter_lab(folder):
    """Yield a function that opens a notebook of `folder`, or one made of given cells, and runs it."""
    token, runtime = secrets.token_hex(16), folder / "runtime"
    settings = folder / "settings" / "@jupyterlab"
    for name, values in {
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
        "notebook-extension/tracker": {"windowingMode": "none"},
    }.items():
        (path := settings / f"{name}.jupyterlab-settings").parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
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

            def open_notebook(name, *cells):
                if cells:
                    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
                    notebook = nbformat.v4.new_notebook(
                        cells=[*map(nbformat.v4.new_code_cell, cells)], metadata=kernel
                    )
                    nbformat.write(notebook, folder / name)
                page = browser.new_page(viewport={"width": 1500, "height": 1100})
                page.set_default_timeout(PATIENCE)
                page.goto(f"{url}lab/workspaces/{secrets.token_hex(4)}/tree/{name}?token={token}")
                page.wait_for_function(
                    "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
                )
                page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells')")
                return page

            yield open_notebook
            browser.close()
    finally:
        server.terminate()
        server.wait(60)


def slider(page, label):
    """The slider with exactly this label."""
    return page.locator(".widget-slider").filter(has=page.get_by_text(label, exact=True))
