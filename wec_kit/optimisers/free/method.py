"""Every position free: explore on the pair table, and decide on full solves. settings.py has the numbers.

1. Start: from the user's layout; or, on a fixed grid of frequencies, from the best lattice with devices added.
2. Count: quick anneals find about the best number of devices.
3. Improve: each round anneals a few layouts, solves them, and climbs from the best. Rounds go to a neighbouring
   number of devices for as long as that may still win, and otherwise to the best number.
"""

import numpy as np
from numpy.typing import ArrayLike

from wec_kit.optimisers.free import settings
from wec_kit.optimisers.free.rounds import Rounds
from wec_kit.optimisers.free.starts import Starts, checked_start
from wec_kit.optimisers.frontier import Frontier
from wec_kit.optimisers.search import Search
from wec_kit.optimisers.trial import NOTHING, TOTAL_POWER, Trial
from wec_kit.support.checks import Array


def free(search: Search, *, start: ArrayLike | None = None) -> str:
    """Run the free search, and return why it stopped."""
    search.slack = 0.0
    if search.is_default_budget:
        search.work_limit = settings.WORK
    starts = Starts(search)
    first_count = search.n_devices or _roomy_count(search)
    xy = starts.positions(first_count) if start is None else checked_start(start, search)
    first = NOTHING if xy is None else search.measure(xy)  # Something to return, however soon the run ends.

    rounds = Rounds(search, starts)
    if start is not None:
        rounds.propose(len(first.xy))  # Before the climb, which could use up a small budget.
        rounds.climb(first)
    elif _suits_lattices(search):
        _grow_lattice(rounds)
    count = search.n_devices or _best_count(rounds, first_count)
    return _improve(rounds, count)


def _roomy_count(search: Search) -> int:
    problem = search.problem
    roomy = int(problem.area.size / (settings.FIRST_SPACING * problem.min_spacing) ** 2)
    return max(min(roomy, settings.FIRST_COUNT, search.max_devices), 1)


# 1. Start


def _suits_lattices(search: Search) -> bool:
    """On a fixed grid a lattice owes its q to echoes between whole rows, which no table of pairs knows."""
    problem = search.problem
    is_plain = search.goal is TOTAL_POWER and not problem.constraints and not problem.farm.fleet.size
    return is_plain and problem.farm.frequency_label != "converged"


def _grow_lattice(rounds: Rounds) -> None:
    """Find the best lattice, then add one device at a time and climb, for as long as q allows."""
    search = rounds.search
    lattices = Frontier(search, rounds.table)
    if not search.n_devices:
        lattices.bracket()
    lattices.explore(min(settings.LATTICE_EVALUATIONS / search.budget, settings.LATTICE_SHARE))
    trial = lattices.best
    while trial is not NOTHING:
        trial = rounds.climb(trial)
        has_time = search.spent < settings.COUNTING_SHARE
        if not (trial.feasible and has_time and search.allows(len(trial.xy) + 1)):
            return
        larger = [_with_one_more(rounds, trial.xy) for _ in range(settings.INSERTIONS)]
        trial = max(larger, key=rounds.merit)


def _with_one_more(rounds: Rounds, xy: Array) -> Trial:
    """`xy` with a device at the table's best of some open sites, solved."""
    search = rounds.search
    sites = search.rng.choice(rounds.starts.sites, settings.SITES_PER_INSERTION)
    nearest = np.linalg.norm(sites[:, None] - xy, axis=2).min(axis=1)
    layouts = [np.vstack([xy, site]) for site in sites[nearest > search.problem.min_spacing]]
    return search.measure(max(layouts, key=rounds.table.q)) if layouts else NOTHING


# 2. Count


def _best_count(rounds: Rounds, first_count: int) -> int:
    """Double the number of devices while that gains, then halve the gaps on either side of the best."""
    search = rounds.search
    leaders = rounds.leaders
    if not leaders:
        rounds.propose(first_count, settings.QUICK_EFFORT)

    def standing(count: int) -> tuple[float, float, int]:
        return -leaders[count].violation, leaders[count].value, -count

    while True:
        best = max(leaders, key=standing)
        is_late = search.spent > settings.COUNTING_SHARE and search.best is not NOTHING
        probes = _probes(search, leaders, best)
        if NOTHING in leaders.values():  # The area is nearly full, so its tightest grid may be the best.
            full = max(map(len, rounds.starts.grids))
            probes += [full] if best < full <= search.max_devices and full not in leaders else []
        if is_late or not probes:
            return best
        farthest = max(probes, key=lambda probe: abs(probe - best))
        rounds.propose(farthest, settings.QUICK_EFFORT)


def _probes(search: Search, leaders: dict[int, Trial], best: int) -> list[int]:
    """The numbers still worth trying: at most one below the `best` so far, and one above."""
    leader = leaders[best]
    probes = []
    below = max((count for count in leaders if count < best), default=0)
    fewer_give_less = search.goal is TOTAL_POWER and leader.feasible
    if best - below > _step(best) and not fewer_give_less:
        probes.append((below + best) // 2)

    above = min((count for count in leaders if count > best), default=None)
    is_crowded = leader is NOTHING or leader.q < search.min_q
    if above is None and best < search.max_devices and not is_crowded:
        probes.append(min(2 * best, search.max_devices))
    if above is not None and above - best > _step(best):
        probes.append((best + above) // 2)
    return probes


def _step(count: int) -> int:
    """The least difference between two numbers of devices that are both tried."""
    return 1 + int(settings.COUNT_STEP * count)


# 3. Improve


def _improve(rounds: Rounds, count: int) -> str:
    """Play rounds until the budget is spent. On the default budget, stop once they gain nothing."""
    search = rounds.search
    played: set[int] = set()
    idle_rounds = 0
    while True:
        count = len(search.best.xy) or count
        if rival := _rival_count(rounds, played):
            rounds.play(rival)
            played.add(rival)
            continue
        if len(search.best.xy) == 1 and search.goal is TOTAL_POWER:  # Its power is the same anywhere.
            return "one device" if search.n_devices else "no room for more devices"

        before = rounds.merit(rounds.leaders.get(count, NOTHING))
        lead = rounds.play(count)
        if rounds.leaders[count] is NOTHING:
            return "no room for more devices"
        has_gained = rounds.merit(rounds.leaders[count]) > before + settings.NEGLIGIBLE
        idle_rounds = 0 if has_gained else idle_rounds + 1
        # If the leader is no better than a typical fresh anneal, there is nothing to search for.
        is_settled = lead < settings.NEGLIGIBLE or idle_rounds >= settings.PATIENCE
        if search.is_default_budget and is_settled:
            return "converged"


def _rival_count(rounds: Rounds, played: set[int]) -> int | None:
    """A number of devices next to the best's that deserves a round. The larger always gets a first one."""
    search = rounds.search
    count = len(search.best.xy)
    if not count or search.n_devices:
        return None
    larger = min(count + _step(count), search.max_devices)
    if larger > count and (larger not in played or _may_win(rounds, rounds.leaders[larger])):
        return larger
    smaller = max((other for other in rounds.leaders if other < count), default=None)
    return smaller if smaller and _may_win(rounds, rounds.leaders[smaller]) else None


def _may_win(rounds: Rounds, leader: Trial) -> bool:
    """Whether a leader would beat the best but for a shortfall that the rest of the budget might mend."""
    search = rounds.search
    if leader.value <= search.best.value:
        return False
    shortfall = rounds.merit_for(leader.xy).shortfalls(leader).sum()
    return bool(shortfall < settings.MENDABLE * (settings.RIVALS_SHARE - search.spent))
