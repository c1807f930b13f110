"""The frontier method for the least cost of energy."""

from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.compact import KEPT, Evolution
from wec_kit.optimisers.shared.exploring import SAFETY, table_for

_EVOLUTIONS = 6  # Each starts afresh, with what the solves so far have shown of the table's bias.
# The tries of one evolution follow the budget of solves, since a small one asks for a quick run.
_TRIES_PER_EVALUATION = 4
_FEWEST_TRIES, _MOST_TRIES = 50, 1550
# Neighbours in rank are near copies, so every thirteenth is solved: four of each evolution, and 24 in all.
_SOLVED_RANKS = slice(0, KEPT, 13)


def cheapest_lattice(search: Search) -> str:
    """Evolve lattices on the pair table, and solve the best few of each evolution."""
    evolution = Evolution(search, table_for(search))
    tries = min(_FEWEST_TRIES + _TRIES_PER_EVALUATION * search.budget, _MOST_TRIES)
    for _ in range(_EVOLUTIONS):
        for grown in evolution.run(tries, search.n_devices)[_SOLVED_RANKS]:
            trial = search.measure(grown.xy, grown.lattice)
            safe_q = trial.q - SAFETY  # So that the next evolution aims a little above the limit.
            missed = safe_q - evolution.table.q(grown.xy)
            evolution.bias = (evolution.bias + missed) / 2
    return "every candidate tried"
