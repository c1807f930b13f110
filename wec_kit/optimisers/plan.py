"""What a run is asked to do: a method, the kit's or a user's, with its limits and options checked."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple, Self

import numpy as np

from wec_kit.interaction.fast import require_power
from wec_kit.interaction.fleet import MAX_DEVICES
from wec_kit.optimisers.goals import name_of
from wec_kit.optimisers.problem import Problem
from wec_kit.support.calls import check_options
from wec_kit.support.checks import InputError, one_of, positive, whole

Method = str | Callable[..., Any]
LIMITS = ("max_evaluations", "time_limit", "n_devices", "max_devices")


class _Traits(NamedTuple):
    module: str = ""  # Loaded when the method is first asked for.
    evaluations: int = 1000  # The default budget; this one is the paper's.
    for_checks: int = 0  # Of the budget, kept for the final check.
    is_from_paper: bool = False
    takes_goals: bool = True
    takes_mixed_farms: bool = False


METHODS = {
    "cma": _Traits("wec_kit.optimisers.cma", is_from_paper=True),
    "ga": _Traits("wec_kit.optimisers.ga", is_from_paper=True),
    "gso": _Traits("wec_kit.optimisers.gso", is_from_paper=True),
    "frontier": _Traits("wec_kit.optimisers.frontier.method", 400, for_checks=3, takes_goals=False),
    "free": _Traits("wec_kit.optimisers.free.method", 6000, for_checks=3, takes_mixed_farms=True),
}
_USERS_OWN = _Traits(takes_mixed_farms=True)


@dataclass(frozen=True)
class Plan:
    """A checked request. `given` holds the limits and options as the user gave them."""

    name: str
    function: Callable[..., Any]
    traits: _Traits
    given: dict[str, Any]
    options: dict[str, Any]
    budget: int
    n_devices: int | None
    max_devices: int
    time_limit: float

    @classmethod
    def of(cls, problem: Problem, method: Method, **given: Any) -> Self:
        """Refuse a method or an option that does not exist, or does not suit the problem."""
        if callable(method):
            name, function, traits = name_of(method), method, _USERS_OWN
        else:
            name = _known(method)
            traits = METHODS[name]
            function = getattr(import_module(traits.module), name)
        # None stands for the default, except in the options of a user's own method.
        given = {
            key: value
            for key, value in given.items()
            if value is not None or (callable(method) and key not in LIMITS)
        }
        options = _options(name, function, traits, given)
        _check_suits(problem, name, traits, given.get("n_devices"))

        evaluations = given.get("max_evaluations", traits.evaluations)
        budget = whole(evaluations, "max_evaluations", traits.for_checks + 1) - traits.for_checks
        n_devices = (
            whole(given["n_devices"], "n_devices") if "n_devices" in given else problem.farm.fleet.size
        )
        max_devices = whole(given.get("max_devices", MAX_DEVICES), "max_devices", n_devices or 1)
        time_limit = positive(given["time_limit"], "time_limit") if "time_limit" in given else np.inf
        require_power(problem.farm.isolated_power)
        return cls(name, function, traits, given, options, budget, n_devices, max_devices, time_limit)

    def settings(self, problem: Problem, seed: int) -> dict[str, Any]:
        """The request as NetCDF attributes. An option that shares its name with another is marked as one."""
        taken = {*problem.settings, "kind", "format_version", "wec_kit_version"}
        settings = {}
        for name, value in self.given.items():
            settings[f"option_{name}" if name in taken else name] = _attribute(value)
        evaluations = self.budget + self.traits.for_checks
        return settings | {"method": self.name, "seed": seed, "max_evaluations": evaluations}


def _known(method: Any) -> str:
    try:
        return one_of(method, METHODS, "method")
    except InputError as error:
        raise InputError(f"{error} Or pass a function of a Search.") from None


def _options(name: str, function: Callable, traits: _Traits, given: dict[str, Any]) -> dict[str, Any]:
    """What of `given` goes to the method's function. A limit does so only if the function names it."""
    signature = inspect.signature(function)
    parameters = list(signature.parameters.values())[1:]
    named = [each.name for each in parameters if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters)
    limits = ("max_evaluations", "time_limit") if traits.is_from_paper else LIMITS
    allowed = list(dict.fromkeys([*named, *limits]))
    if not takes_any:
        check_options(given, allowed, f"The method {name!r}")
    if reserved := {"seed", "progress"} & set(named):
        raise InputError(
            f"The method {name!r} has an option {reserved.pop()!r}, which `optimise` keeps for itself. Rename it. "
            "For random numbers use search.rng, which follows the run's seed."
        )
    options = {key: value for key, value in given.items() if key in named or key not in limits}
    try:
        signature.bind("search", **options)
    except TypeError as error:
        raise InputError(
            f"The method {name!r} cannot be called ({error}). It must take a Search first, and its other "
            "arguments need defaults, or values in the call."
        ) from None
    return options


def _check_suits(problem: Problem, name: str, traits: _Traits, n_devices: Any) -> None:
    size = problem.farm.fleet.size
    if size and (not traits.takes_mixed_farms or n_devices not in (None, size)):
        raise InputError(
            f'The farm lists {size} devices or headings, so their number is fixed. Use method="free".'
        )
    if not traits.takes_goals and problem.has_own_functions:
        raise InputError(
            f"The method {name!r} cannot honour a goal or constraints of your own: it picks lattices by their "
            'q and their cost. Use method="free", or for lattices "cma" or "ga".'
        )


def _attribute(value: Any) -> Any:
    """An option in a form that NetCDF can hold."""
    if callable(value):
        return name_of(value)
    try:
        numbers = np.ravel(value)
    except (TypeError, ValueError):  # A Dataset, or rows of unequal length.
        return str(value)
    if numbers.dtype.kind not in "biuf" or not numbers.size:
        return str(value)
    numbers = numbers + 0  # NetCDF has no booleans.
    return numbers[0] if numbers.size == 1 else numbers
