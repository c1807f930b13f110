"""What drag and limits cost in time: ``python benchmarks/machines.py``."""

import timeit

from released import FIRST_RELEASE, call

import wec_kit as wk
from wec_kit import cases

LIMITS = {"drag": 5e4, "max_pto_force": 4e5}


def timed(changes: dict) -> tuple[float, float]:
    """The time [s] and the result [W] of `power` for the staggered 25, at converged frequencies."""
    farm = wk.Farm(cases.yeu_barge().replace(**changes), cases.yeu_climate())
    xy = cases.STAGGERED.fill(wk.Area.rectangle(500, 500))
    return min(timeit.repeat(lambda: farm.power(xy), number=1, repeat=60)), farm.power(xy)


if __name__ == "__main__":
    rows = {
        "Ideal": call(timed, {}),
        f"Ideal, at {FIRST_RELEASE}": call(timed, {}, release=FIRST_RELEASE),
        "Drag and a force limit": call(timed, LIMITS),
        "The same, tuned, with a stroke limit": call(timed, LIMITS | {"control": "tuned", "max_stroke": 1.0}),
    }
    print("| Barges | Time over the ideal's | Power [W] |\n|---|--:|--:|")
    for name, (seconds, power) in rows.items():
        print(f"| {name} | {seconds / rows['Ideal'][0]:.2f} | {power:,.0f} |")
