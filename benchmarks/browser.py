"""From a slider's move to new numbers and a new picture, in JupyterLab; and the wave field alone."""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

import wec_kit as wk
from wec_kit import cases

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from lab import EXPLORER, jupyter_lab, slider

# Timed in the page, from the key press to the first frame in which both numbers and picture have changed.
WATCH = """() => {
  const state = () => [".wec-readout", ".wec-farm"].map((name) => document.querySelector(name).innerHTML);
  const before = state();
  window.delay = null;
  addEventListener("keydown", ({ timeStamp }) => {
    const look = () => state().every((now, i) => now !== before[i])
      ? (window.delay = performance.now() - timeStamp) : requestAnimationFrame(look);
    look();
  }, { once: true, capture: true });
}"""


def move(page: Page, label: str, key: str) -> float:
    handle = slider(page, label).locator(".noUi-handle")
    handle.focus()
    page.evaluate(WATCH)
    handle.press(key)
    return page.wait_for_function("window.delay", timeout=20_000).json_value() / 1e3


problem, grid = wk.yeu_problem(), np.linspace(-50, 550, 200)
xy = cases.STAGGERED.fill(problem.area)
times = timeit.repeat(lambda: wk.wave_field(problem.farm, xy, grid, grid, 0.85), number=1, repeat=11)
print(f"A 200 x 200 field around 25 devices: median {np.median(times):.3f} s")

with tempfile.TemporaryDirectory() as folder, jupyter_lab(Path(folder)) as open_notebook:
    page = open_notebook(
        "explorer.ipynb", EXPLORER.replace("cases.STAGGERED", "wk.Lattice(124, 124, 0, 1.5707963)")
    )
    page.locator(".wec-device").first.wait_for()
    # Each move is to a value not seen before, since the explorer remembers its farms.
    for label, key, steps in [
        ("a [m]", "ArrowLeft", 15),
        ("Waves turn [°]", "ArrowRight", 15),
        ("PTO damping ×", "ArrowRight", 15),
        ("Spreading", "ArrowRight", 5),
    ]:
        times = [move(page, label, key) for _ in range(steps)]
        assert "N = 25" in page.locator(".wec-readout").inner_text()
        print(
            f"Slider {label}, 25 devices, converged: median {np.median(times):.3f} s, slowest {max(times):.3f} s"
        )
