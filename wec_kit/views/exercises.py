"""An exercise's folded answer, and the check of a student's."""

import base64
import html
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from IPython.display import HTML, Markdown
from numpy.typing import ArrayLike

from wec_kit.support.calls import checked
from wec_kit.support.checks import Array
from wec_kit.views.style import Figure

_TOLERANCE = 0.005  # It passes any answer that is rounded to three figures.
_UNIT_FACTORS = (1e-6, 1e-3, 1e-2, 1e2, 1e3, 1e6)  # Between W, kW and MW, or a share and a percentage.
_RIGHT = "✓ Right."


@checked
def answer(text: str, figure: Figure | None = None) -> HTML:
    """Output that stays folded when its cell is run."""
    picture = base64.b64encode(figure.png()).decode() if figure else ""
    image = f'<img alt="The answer as a figure" src="data:image/png;base64,{picture}">' if figure else ""
    return HTML(f"<details><summary>Answer</summary><p>{html.escape(text)}</p>{image}</details>")


@checked
def feedback(
    given: Mapping[str, ArrayLike | None],
    worked: Callable[[], tuple[Mapping[str, ArrayLike], HTML]],
    hint: str = "",
) -> Markdown:
    """Tell a student how an answer stands: a right one gets its explanation, and a wrong one a hint.

    Parameters
    ----------
    given
        The student's values, by name. None is a value that is not yet given.
    worked
        A function that returns the right values by name, and their `answer`. It is called only once every value
        is given. They must agree to half a percent.
    hint
        Markdown to show under a wrong answer.
    """
    if reminder := _reminder(given):
        return Markdown(reminder)
    try:
        right, explanation = worked()
    except Exception as error:
        return Markdown(
            "The check could not work out the answer. You may have changed a variable of the lesson, so run the "
            f"lesson's cells again.\n\n<pre>{type(error).__name__}: {html.escape(str(error))}</pre>"
        )
    if faults := _faults(given, right):
        hints = [f"**Hint.** {hint}"] if hint else []
        return Markdown("\n\n".join(faults + hints))
    unfolded = str(explanation.data).replace("<details>", "<details open>", 1)
    return Markdown(f"{_RIGHT}\n\n{unfolded}")


@checked
def check(given: Mapping[str, ArrayLike | None], worked: Callable[[], Mapping[str, ArrayLike]]) -> Markdown:
    """Compare values with the `worked` ones, as `feedback` does. A wrong one raises an ``AssertionError``."""
    if reminder := _reminder(given):
        return Markdown(reminder)
    if faults := _faults(given, worked()):
        raise AssertionError(faults[0])
    return Markdown(_RIGHT)


def _reminder(given: Mapping[str, ArrayLike | None]) -> str:
    """What is still to be answered; empty if nothing is."""
    missing = "` and `".join(name for name, value in given.items() if value is None)
    return f"Not answered yet: set `{missing}` above, and run this cell again." if missing else ""


def _faults(given: Mapping[str, ArrayLike | None], right: Mapping[str, ArrayLike]) -> list[str]:
    """A line for each value that is wrong."""
    by_name = {name: _fault(given[name], np.asarray(value)) for name, value in right.items()}
    return [f"✗ `{name}` {fault}" for name, fault in by_name.items() if fault]


def _fault(value: Any, right: Array) -> str:
    """What is wrong with one value; empty if nothing is."""
    try:
        own = np.asarray(value, complex).squeeze()
    except (TypeError, ValueError, OverflowError):
        return "should be a number, or a list of numbers."
    if own.shape != right.shape:
        return f"should hold {right.size} number(s), not {own.size}."
    if _agree(own, right).all():
        return ""
    return f"is not right yet. {_clue(own, right)}"


def _clue(own: Array, right: Array) -> str:
    """Which way a wrong value is out. It does not give the right one away."""
    if not np.isfinite(own).all():
        return "It is not finite."
    if own.imag.any():
        return "It is complex, and should be real."
    if _agree(-own, right).all():
        return "Check its sign."
    if any(_agree(factor * own, right).all() for factor in _UNIT_FACTORS):
        return "Check its unit."
    first = np.flatnonzero(~_agree(own, right))[0]
    subject = f"Entry {first}" if own.ndim else "It"
    way = "high" if own.real.flat[first] > right.flat[first] else "low"
    return f"{subject} is too {way}."


def _agree(own: Array, right: Array) -> Array:
    return np.isclose(own, right, rtol=_TOLERANCE, atol=1e-9)
