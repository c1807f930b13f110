"""The explorer without its widgets: the user's steps, and results that are kept in step with them."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from wec_kit.optimisers.problem import Problem
from wec_kit.optimisers.trial import NOTHING
from wec_kit.support.checks import Array
from wec_kit.views.explorer.assessment import Assessor, check_layout
from wec_kit.views.explorer.jobs import Job, start_thread
from wec_kit.views.explorer.optimising import Optimisation
from wec_kit.views.explorer.state import Design, History, State, as_points
from wec_kit.views.explorer.water import Subject, Water, Window, picture

_PROGRESS_STEP = 0.02  # Of a search's budget. Finer steps of its bar would only flood the browser.


@dataclass(frozen=True)
class View:
    """How the user looks at the work. Changing it is no step for Undo.

    Attributes
    ----------
    window
        The part of the map on show.
    backdrop
        "wave", "wake", "depth" or "none".
    arrows
        "none", "power" or "cost".
    selected
        The device whose coordinates can be typed, or "hub".
    pinned
        The design to compare with.
    is_watched
        Whether a browser shows the map. Only then does work run on threads. Otherwise every call returns with
        its results complete, so that scripts and tests need no event loop.
    """

    window: Window
    backdrop: str
    arrows: str = "none"
    selected: int | str = 0
    pinned: Design | None = None
    is_watched: bool = False


class Workbench:
    """One explorer's work. Hold `lock` to read it or to call its methods.

    Attributes
    ----------
    numbers
        The job whose value is the `Assessment` of the design on show.
    pinned_numbers
        The same for the pinned layout, in the present conditions.
    gains
        The job whose value is the arrows' gradient.
    waters
        The job of each backdrop that shows waves. Each keeps its last picture.
    search
        The optimisation that is running, if one is.
    spent
        The share of its budget that the last search has spent.
    note
        A sentence on what the last action did, where the map alone does not tell.
    failure
        Why the last action failed, if it did.
    on_change
        Called with the lock held, whenever there is something new to show.
    """

    def __init__(self, problem: Problem, first: State, view: View) -> None:
        self.lock = threading.Condition()
        self.history = History(first)
        self.view = view
        self.search: Optimisation | None = None
        self.spent = 0.0
        self.note = ""
        self.failure: Exception | None = None
        self.on_change: Callable[[], None] = lambda: None
        self._area = problem.area
        self._design_of = lru_cache(maxsize=1)(partial(State.design, area=problem.area))
        self._assessor = assessor = Assessor(problem, first.conditions)

        job = partial(Job, lock=self.lock, on_answer=self.update)
        self.numbers = job(assessor.assess)
        self.pinned_numbers = job(assessor.assess)
        self.gains = job(lambda request: assessor.gains(*request))
        self.waters = {backdrop: job(partial(self._picture, backdrop)) for backdrop in ("wave", "wake")}
        self._jobs = [self.numbers, self.pinned_numbers, self.gains, *self.waters.values()]

    @property
    def state(self) -> State:
        """The state on show."""
        return self.history.present

    @property
    def design(self) -> Design:
        """The design on show."""
        return self._design_of(self.state)

    @property
    def problem(self) -> Problem:
        """The problem as the controls set it."""
        return self._assessor.problem(self.design)

    @property
    def subject(self) -> Subject:
        """What the picture of the waves should be of."""
        period = self.state.period if self.view.backdrop == "wave" else None
        return Subject(self.design.points, self.design.conditions, period)

    @property
    def error(self) -> Exception | None:
        """What the user should be told has failed: the last action, or else a job."""
        errors = [
            self.failure,
            self.numbers.error,
            self.gains.error,
            *(job.error for job in self.waters.values()),
        ]
        return next(filter(None, errors), None)

    # The user's steps.

    def change(self, state: State, gesture: object = None) -> None:
        """Take a step. It stops a search, whose layouts would be for the state before."""
        self._design_of(state)  # A lattice that cannot be filled is refused here, and changes nothing.
        self.stop()
        if not self.history.continues(gesture):
            self.note = ""
        self.history.add(state, gesture)

    def place(self, xy: Array, gesture: object = None) -> None:
        """Put the devices at `xy` [m], which frees a lattice. Positions that cannot be solved change nothing."""
        check_layout(self.problem.farm, xy)
        before = self.state
        self.change(before.with_positions(xy), gesture)
        if before.mode == "lattice":
            earlier = " Undo brings back your earlier free layout." if before.free_points else ""
            self.note = f"The layout is now free, and the lattice is kept.{earlier}"

    def move_hub(self, at: Array, gesture: object = None) -> None:
        """Put the hub at a point [m]. One that the problem refuses changes nothing."""
        (hub,) = as_points(at[None])
        self._assessor.problem(self.design._replace(hub=hub))
        self.change(replace(self.state, hub=hub), gesture)

    def undo(self) -> None:
        """Go back one step. A whole search is one."""
        self.stop()
        self.note = ""
        self.history.undo()

    def redo(self) -> None:
        """Take again the last step that was undone."""
        self.stop()
        self.note = ""
        self.history.redo()

    def look(self, **changes: Any) -> None:
        """Change the `view`."""
        self.view = replace(self.view, **changes)

    # The results.

    def update(self) -> None:
        """Ask for whatever the present state lacks, and show what there is."""
        view = self.view
        design = self.design
        ask = partial(Job.ask, on_thread=view.is_watched)
        ask(self.numbers, design)
        ask(
            self.pinned_numbers,
            view.pinned and design._replace(points=view.pinned.points, hub=view.pinned.hub),
        )

        # The rest waits for the numbers, and for a search, so as not to slow them.
        is_settled = self.numbers.value is not None and self.search is None
        ask(self.gains, (design, view.arrows) if is_settled and view.arrows != "none" else None)
        for backdrop, job in self.waters.items():
            ask(job, (self.subject, view.window) if is_settled and view.backdrop == backdrop else None)
        self.on_change()
        self.lock.notify_all()

    def _picture(self, backdrop: str, request: tuple[Subject, Window]) -> Water:
        subject, window = request
        farm = self._assessor.farm(subject.conditions)
        return picture(farm, subject, window, partial(self.waters[backdrop].abandon_unless_newest, request))

    def wait_for_numbers(self) -> None:
        """Return once `numbers` are of the design on show."""
        if not self.numbers.is_fresh and not self.numbers.is_running:  # An interrupt broke the solve off.
            self.update()
        self.lock.wait_for(lambda: self.numbers.is_fresh)

    def wait(self) -> None:
        """Return once every job has ended."""
        self.lock.wait_for(lambda: not any(job.is_running for job in self._jobs))

    # The search.

    def optimise(self, keeps_count: bool) -> None:
        """Start a search from the design on show. Its layouts follow one another as a single step."""
        self.stop()
        problem = self.problem
        # Only the free search can heed a goal or constraints of the user's.
        as_lattice = self.state.mode == "lattice" and not problem.has_own_functions
        self.search = Optimisation(problem, self.design.xy, as_lattice, keeps_count)
        self.spent = 0.0
        self.note = "Optimising. The map shows the best layout so far."
        work = partial(self._run, self.search, self.state)
        if self.view.is_watched:
            start_thread(work)
        else:
            work()

    def stop(self) -> None:
        """End the search, and keep the layout on show. Its thread is not waited for, and changes nothing more."""
        if self.search:
            self.search.is_stopped = True
            self.search = None
            self.note = "Stopped. The best layout so far is kept."

    def _run(self, search: Optimisation, start: State) -> None:
        failure = None
        try:
            search.run(partial(self._follow, search, start))
        except Exception as error:
            failure = error
        with self.lock:
            if search.is_stopped:
                return
            self.history.add(self._best_state(search, start), search)
            self.search = None
            self.spent = search.spent
            self.failure = failure
            self.note = "" if failure else _outcome(search, start, self.state)
            self.update()

    def _follow(self, search: Optimisation, start: State) -> None:
        """Show the search's best layout and its progress, if either is news."""
        best = self._best_state(search, start)
        with self.lock:
            has_advanced = search.spent > self.spent + _PROGRESS_STEP
            if search.is_stopped or (best == self.state and not has_advanced):
                return
            self.history.add(best, search)
            self.spent = search.spent
            if self.view.is_watched:
                self.update()

    def _best_state(self, search: Optimisation, start: State) -> State:
        if search.best is NOTHING:
            return start
        lattice = search.best.lattice if start.mode == "lattice" else None
        return start.with_layout(np.asarray(search.best.xy), lattice, self._area)


def _outcome(search: Optimisation, start: State, end: State) -> str:
    if search.best is NOTHING:
        return "Optimise found no better layout than this one."
    if start.mode != end.mode and start.free_points:
        return "Optimise has finished with a new free layout. Undo brings back your earlier one."
    return "Optimise has finished. Undo brings back the layout that it started from."
