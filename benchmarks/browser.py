"""From a slider's move to new numbers and a new picture, in JupyterLab; and the wave field alone."""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

import wec_kit as wk
from wec_kit import cases

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "views"))
from lab import EXPLORER, jupyter_lab, open_explorer, settle, slider

# Timed in the page, from the key press to the first frame with fresh numbers, and to the first with fresh waves too.
WATCH = """() => {
  const has = (selector) => Boolean(document.querySelector(selector));
  const numbers = () => document.querySelector(".wec-headline").textContent;
  const before = numbers();
  window.delays = [];
  addEventListener("keydown", ({ timeStamp }) => {
    const stages = [() => numbers() !== before && !has(".wec-busy"), () => !has(".wec-stale-water")];
    const look = () => {
      while (stages[delays.length]?.()) delays.push(performance.now() - timeStamp);
      if (delays.length < stages.length) requestAnimationFrame(look);
    };
    look();
  }, { once: true, capture: true });
}"""


def move(page: Page, label: str, key: str) -> np.ndarray:
    """The seconds until the numbers, and until the waves."""
    handle = slider(page, label).locator(".noUi-handle")
    handle.focus()
    page.evaluate(WATCH)
    handle.press(key)
    page.wait_for_function("delays.length === 2", timeout=20_000)
    settle(page)
    return np.array(page.evaluate("delays")) / 1e3


problem, grid = wk.yeu_problem(), np.linspace(-50, 550, 200)
xy = cases.STAGGERED.fill(problem.area)
times = timeit.repeat(lambda: wk.wave_field(problem.farm, xy, grid, grid, 0.85), number=1, repeat=11)
print(f"A 200 x 200 field around 25 devices: median {np.median(times):.3f} s")

with tempfile.TemporaryDirectory() as folder, jupyter_lab(Path(folder)) as page:
    open_explorer(page, EXPLORER.replace("cases.STAGGERED", "wk.Lattice(124, 124, 0, 1.5707963)"))
    # Each move is to a value not seen before, since the explorer remembers its farms.
    for label, key, steps in [
        ("a [m]", "ArrowLeft", 15),
        ("Waves turn [°]", "ArrowRight", 15),
        ("PTO damping ×", "ArrowRight", 15),
        ("Spreading", "ArrowRight", 5),
    ]:
        delays = np.array([move(page, label, key) for _ in range(steps)])
        assert "N = 25" in page.locator(".wec-readout").inner_text()
        for what, seconds in zip(("numbers", "waves"), delays.T):
            print(
                f"Slider {label}, 25 devices, {what}: median {np.median(seconds):.3f} s, slowest {max(seconds):.3f} s"
            )
