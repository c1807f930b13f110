"""What a search that explores on the pair table needs of it."""

from wec_kit.optimisers.search import Search
from wec_kit.optimisers.shared.pair_table import PairTable, pair_table

_SHARE_OF_TIME = 0.25  # Of what a time limit has left, which the table may take.
# What a shortfall in q, or in any constraint, counts for against the goal, each as a share of its own size. It is
# more than a layout can gain by falling short, so that the best layout sits on the limit.
SHORTFALL_WEIGHT = 3.0
SAFETY = 5e-4  # Of each limit's size, kept above it so that the final check agrees.


def table_for(search: Search) -> PairTable:
    """The table of the search's problem. The time that it takes is the run's, but it is no evaluation."""
    problem = search.problem
    table = pair_table(problem.farm, problem.area, problem.min_spacing, _SHARE_OF_TIME * search.seconds_left)
    search.tallies["tabulated_pairs"] = table.size
    return table
