"""Progress bars that stay out of the way."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_ON_SCREEN = {"delay": 1}  # [s] before a bar appears.
_IN_A_LOG = {"delay": 20, "mininterval": 60, "miniters": 1}  # [s]: a log keeps every line.
_own = threading.local()  # `bar`: the one that stands for all of this thread's loops, within `one_bar`.


def is_headless_notebook() -> bool:
    """Whether the running cell came from papermill or nbconvert, which take no input, not from a browser."""
    ipython = sys.modules.get("IPython")
    if ipython is None:
        return False
    kernel = getattr(ipython.get_ipython(), "kernel", None)
    if kernel is None:
        return False
    request = kernel.get_parent().get("content", {})
    return not request.get("allow_stdin", False)


def _is_unwatched() -> bool:
    is_worker = multiprocessing.parent_process() is not None
    return is_worker or is_headless_notebook()


def tell(message: str) -> None:
    """Say what a wait is for, wherever a progress bar would be shown."""
    if sys.stderr and not _is_unwatched() and not os.environ.get("TQDM_DISABLE"):
        print(message, file=sys.stderr, flush=True)


def progress_bar(items: Iterable | None, description: str, show: bool = True, **options: Any) -> Any:
    """A bar that appears only if the work takes over a second, and if someone may be watching."""
    from tqdm.auto import tqdm

    if items is not None and getattr(_own, "bar", None) is not None:
        return _counted_on(_own.bar, items, description)
    if not show or _is_unwatched():
        options["disable"] = True  # Left unset, TQDM_DISABLE decides.
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    timing = _ON_SCREEN if is_terminal or "ipykernel" in sys.modules else _IN_A_LOG
    return tqdm(items, desc=description, leave=False, **(options | timing))


@contextmanager
def one_bar(description: str, total: int) -> Iterator[Any]:
    """A bar of `total` stages. Within the block, a loop shows its count on this bar, and opens none of its own."""
    outer = getattr(_own, "bar", None)
    with progress_bar(None, description, total=total) as bar:
        _own.bar = bar
        try:
            yield bar
        finally:
            _own.bar = outer


def _counted_on(bar: Any, items: Iterable, description: str) -> Iterator:
    for count, item in enumerate(items, 1):
        yield item
        bar.set_postfix_str(f"{description}: {count}", refresh=False)
        bar.miniters = 0  # So that the bar is drawn when its time comes, though no stage has ended.
        bar.update(0)
