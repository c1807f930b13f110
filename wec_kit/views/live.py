"""Controls on a figure."""

import base64
import html
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from IPython.display import Markdown

from wec_kit.support.calls import checked
from wec_kit.support.checks import InputError
from wec_kit.support.progress import is_headless_notebook
from wec_kit.views.style import Figure


@checked
def slider(description: str, value: float, low: float, high: float, step: float) -> widgets.Widget:
    """A slider; of whole numbers if `step` is an int."""
    options = {
        "description": description,
        "style": {"description_width": "105px"},
        "layout": {"width": "340px"},
    }
    if isinstance(step, int):
        return widgets.IntSlider(value, low, high, step, **options)
    return widgets.FloatSlider(
        value, min=low, max=high, step=step, readout_format=".2f" if step < 0.1 else ".1f", **options
    )


@checked
def say(text: str) -> Markdown:
    """Prose with computed numbers in it."""
    return Markdown(text)


@checked
class Live:
    """The figure that `draw` returns, redrawn in place as its keyword arguments' `controls` change.

    The redraw runs inside the control's own message. The browser holds back further changes until that
    is done and then sends only the latest, so events do not queue up.
    """

    def __init__(self, draw: Callable[..., Figure], **controls: widgets.Widget) -> None:
        self._draw = draw
        self.controls = controls
        self.messages = {
            name: widgets.HTML(layout={"display": "none", "max_width": "340px"}) for name in controls
        }
        self.rows = {name: widgets.VBox([control, self.messages[name]]) for name, control in controls.items()}
        for name, control in controls.items():
            if control.has_trait("value"):
                control.observe(lambda _, name=name: self.attempt(name, self.refresh), "value")
        self.image = widgets.Image(format="png", layout={"max_width": "100%", "align_self": "flex-start"})
        rows = widgets.Box(list(self.rows.values()), layout={"flex_flow": "row wrap"})
        self.widget = widgets.VBox([rows, self.image])
        self.refresh()  # Unguarded, so that a headless run fails on a broken figure.

    @property
    def error(self) -> str:
        """The message on show, as HTML; empty if there is none."""
        return "".join(message.value for message in self.messages.values())

    def attempt(self, name: str, action: Callable[[], None]) -> None:
        """Run `action`. ipywidgets would swallow a failure, so it is shown beside the control `name`."""
        words = ""
        try:
            action()
        except Exception as error:
            words = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        for each, message in self.messages.items():
            shown = bool(words) and each == name
            style = "color:var(--jp-ui-font-color0);border-left:4px solid #d55e00;padding-left:6px;line-height:1.3"
            message.value = f'<div role="alert" style="{style}">{html.escape(words)}</div>' if shown else ""
            message.layout.display = None if shown else "none"

    def refresh(self) -> None:
        """Bring the view in line with the controls."""
        shown = "hidden"  # A figure of other settings must not stand beside an error.
        try:
            self.image.value = self._draw(**{name: each.value for name, each in self.controls.items()}).png()
            shown = "visible"
        finally:
            self.image.layout.visibility = shown

    def still(self) -> bytes:
        """The view as a PNG image."""
        return bytes(self.image.value)

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        picture = {"image/png": base64.b64encode(self.still()).decode(), "text/plain": type(self).__name__}
        return picture if is_headless_notebook() else {**self.widget._repr_mimebundle_(**options), **picture}
