"""What drag and limits cost in time: ``python benchmarks/machines.py``."""

import copy
import time
import timeit
import warnings

from released import FIRST_RELEASE, call

import wec_kit as wk
from wec_kit import cases

BEFORE = "7625e2a"  # The release that `evaluate` is compared with.
LIMITS = {"drag": 5e4, "max_pto_force": 4e5}
TUNED = LIMITS | {"control": "tuned", "max_stroke": 1.0}


def timed(changes: dict) -> tuple[float, float]:
    """The time [s] and the result [W] of `power` for the staggered 25, at converged frequencies."""
    farm = wk.Farm(cases.yeu_barge().replace(**changes), cases.yeu_climate())
    xy = cases.STAGGERED.fill(wk.Area.rectangle(500, 500))
    return min(timeit.repeat(lambda: farm.power(xy), number=1, repeat=60)), farm.power(xy)


def evaluated(changes: dict, rows: int) -> list[float]:
    """The CPU time [s] of a farm's first `evaluate`, and of its next, for a staggered square of so many `rows`."""
    warnings.simplefilter("ignore", wk.AccuracyWarning)
    xy = [[100 * i + 3 * j, 100 * j + 50 * (i % 2)] for i in range(rows) for j in range(rows)]

    def first_and_next() -> list[float]:
        barge = copy.deepcopy(cases.yeu_barge())  # So that nothing is remembered from the last try.
        farm = wk.Farm(barge.replace(**changes), cases.yeu_climate())
        return timeit.repeat(lambda: farm.evaluate(xy), timer=time.process_time, number=1, repeat=2)

    tries = [first_and_next() for _ in range(3)]  # The first also loads the compiled code.
    return [min(each) for each in zip(*tries)]


if __name__ == "__main__":
    rows = {
        "Ideal": call(timed, {}),
        f"Ideal, at {FIRST_RELEASE}": call(timed, {}, release=FIRST_RELEASE),
        "Drag and a force limit": call(timed, LIMITS),
        "The same, tuned, with a stroke limit": call(timed, TUNED),
    }
    print("| Barges | Time over the ideal's | Power [W] |\n|---|--:|--:|")
    for name, (seconds, power) in rows.items():
        print(f"| {name} | {seconds / rows['Ideal'][0]:.2f} | {power:,.0f} |")

    print(f"\n| `evaluate` | First call | Faster than {BEFORE} | Next call | Faster |\n|---|--:|--:|--:|--:|")
    for name, arguments in {
        "9 barges": (LIMITS, 3),
        "25": (LIMITS, 5),
        "25, tuned": (TUNED, 5),
        "100": (LIMITS, 10),
    }.items():
        times = zip(call(evaluated, *arguments), call(evaluated, *arguments, release=BEFORE))
        print(f"| {name} |", *(f"{now:.2f} s | {then / now:.1f}× |" for now, then in times))
