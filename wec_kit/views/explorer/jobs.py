"""Slow work on a thread, so that the map never waits for it."""

import contextvars
import threading
from collections.abc import Callable
from typing import Any, NamedTuple


def start_thread(work: Callable[[], None]) -> None:
    """Run `work` on a thread that does not keep a closing kernel alive."""
    # Jupyter keeps the calling message in the context. Without it, progress bars would appear in some other cell.
    context = contextvars.copy_context()
    threading.Thread(target=context.run, args=[work], name="wec_kit explorer", daemon=True).start()


class _Superseded(BaseException):
    """Nobody waits for this request any more. It is no ``Exception``, so it is never taken for a failure."""


class Answer(NamedTuple):
    """What a job's function made of a `request`: a `value`, or else an `error`."""

    request: Any = None
    value: Any = None
    error: Exception | None = None


class Job:
    """A slow function, of whose requests only the newest counts. Call its methods with `lock` held.

    Parameters
    ----------
    function
        It takes one request. It may run on a thread without the lock, so it must read nothing that changes.
    lock
        It guards the job, and is notified when the job's thread ends.
    on_answer
        Called from the thread, with the lock held, after each answer.

    Attributes
    ----------
    answer
        The last one found. It may be to an earlier request: see `is_fresh`.
    """

    def __init__(
        self, function: Callable[[Any], Any], lock: threading.Condition, on_answer: Callable[[], None]
    ) -> None:
        self._function = function
        self._lock = lock
        self._on_answer = on_answer
        self._request: Any = None
        self.answer = Answer()
        self.is_running = False

    @property
    def is_fresh(self) -> bool:
        """Whether `answer` is to the newest request."""
        return self._request is not None and self.answer.request == self._request

    @property
    def value(self) -> Any:
        """The value for the newest request. It is None until that is known, and if the function failed."""
        return self.answer.value if self.is_fresh else None

    @property
    def error(self) -> Exception | None:
        """Why the newest request has no value, if the function failed."""
        return self.answer.error if self.is_fresh else None

    def ask(self, request: Any, on_thread: bool) -> None:
        """Make this the newest request, and start on it. None asks for nothing."""
        self._request = request
        if not self._has_work:
            return
        if not on_thread:
            self.answer = self._answer_to(request)
        elif not self.is_running:
            self.is_running = True
            start_thread(self._serve)

    def abandon_unless_newest(self, request: Any) -> None:
        """For a long function to call between its steps, without the lock. It ends work that nobody waits for."""
        if request != self._request:
            raise _Superseded

    @property
    def _has_work(self) -> bool:
        return self._request is not None and not self.is_fresh

    def _answer_to(self, request: Any) -> Answer:
        try:
            return Answer(request, self._function(request))
        except Exception as error:
            return Answer(request, error=error)

    def _serve(self) -> None:
        with self._lock:
            try:
                while self._has_work:
                    self._answer_newest()
            finally:
                self.is_running = False
                self._lock.notify_all()

    def _answer_newest(self) -> None:
        request = self._request
        self._lock.release()
        try:
            answer = self._answer_to(request)
        except _Superseded:
            return
        finally:
            self._lock.acquire()
        if not self.is_fresh:  # An undo may have gone back to the request that is already answered.
            self.answer = answer
        self._on_answer()
