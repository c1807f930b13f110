"""The covariance matrix adaptation evolution strategy of Hansen and Ostermeier (2001): the paper's section 3.2."""

import numpy as np

from wec_kit.optimisers.problem import PARAMETERS
from wec_kit.optimisers.search import Search
from wec_kit.support.checks import whole

FIRST_STEP = 0.3  # The paper gives none; this is Hansen's advice for a unit box.
SMALLEST_DEVIATION = 1e-3  # Of the box. A swarm this narrow has converged.


def cma(search: Search, *, population: int = 8) -> str:
    """Run CMA from a uniformly random mean, and return why it stopped."""
    from cma import CMAEvolutionStrategy

    population = whole(population, "population", 4)
    options = {
        "popsize": population,
        "randn": lambda *shape: search.rng.standard_normal(shape),
        "seed": np.nan,  # Leaves NumPy's global generator alone.
        "CMA_mirrors": 0,
        "verbose": -9,
    }
    strategy = CMAEvolutionStrategy(search.rng.random(len(PARAMETERS)), FIRST_STEP, options)
    best: list[float] = []
    while True:
        # Equation 14: rejecting what falls outside the box samples the truncated normal exactly.
        inside: list = []
        while len(inside) < population:
            inside += [z for z in strategy.ask() if z.min() >= 0 and z.max() <= 1]
        generation = inside[:population]
        fitness = search.fitness(generation)
        strategy.tell(generation, (-fitness).tolist())  # The library minimises.
        best.append(fitness.max())
        if strategy.stds.max() < SMALLEST_DEVIATION:
            return "converged"
        if search.stagnated(best, population):
            return "stagnation"
