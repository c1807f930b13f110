"""Take the manual's pictures of the explorer, in JupyterLab and Chromium: ``python docs/explorer_picture.py``.

They show the example at the top of explorer.md, which uses only the shipped files.
"""

import re
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, expect

from wec_kit.support.storage import atomic

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent / "tests" / "views"))
from lab import button, drag, jupyter_lab, middle, open_explorer, set_theme, settle, wait_for_waves  # noqa: E402

PIXEL_RATIO = 1.25  # Sharp on most screens, and still a small file.
MARGIN = 4  # [pixels] around the explorer.


def example() -> str:
    """The manual's first example."""
    page = (DOCS / "explorer.md").read_text(encoding="utf-8")
    return re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0]


def save(page: Page, name: str) -> None:
    """Photograph the explorer, once it has nothing left to compute."""
    settle(page)
    box = page.locator(".wec-explorer").bounding_box()
    clip = {"x": box["x"] - MARGIN, "y": box["y"] - MARGIN}
    clip |= {"width": box["width"] + 2 * MARGIN, "height": box["height"] + 2 * MARGIN}
    with atomic(DOCS / f"{name}.png") as scratch:
        page.screenshot(path=scratch, type="png", clip=clip, animations="disabled")


def photograph(page: Page) -> None:
    """The farm on its sea bed; and then in the dark theme, a change to it in its waves."""
    page.evaluate("jupyterapp.commands.execute('application:toggle-left-area')")
    open_explorer(page, example())
    devices = page.locator(".wec-device")
    button(page, "Site").click()
    northmost = min(devices.all(), key=lambda device: middle(device)[1])
    northmost.hover()  # Its label hides no other device.
    save(page, "explorer")

    set_theme(page, "Dark")
    for label in ("Pin", "wave", "cost"):
        button(page, label).click()
    drag(page, middle(northmost), [-60, 50])
    page.mouse.move(0, 0)
    expect(page.locator(".wec-key")).to_contain_text("saved per metre")
    wait_for_waves(page)
    save(page, "explorer_waves")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, jupyter_lab(Path(folder), PIXEL_RATIO) as notebook:
        photograph(notebook)
