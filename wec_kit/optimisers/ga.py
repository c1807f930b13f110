"""The genetic algorithm: the paper's section 3.3."""

import numpy as np

from wec_kit.optimisers.problem import PARAMETERS
from wec_kit.optimisers.search import Search
from wec_kit.support.checks import Array, whole

GENES = len(PARAMETERS)  # a, b, alpha and delta, each scaled from 0 to 1.
MUTATION_PROBABILITY = 0.7  # The paper's.


def selection_weights(parents: int) -> Array:
    """Equation 16: the chance of each parent, fittest first."""
    weights = np.log(parents + 1) - np.log(np.arange(1, parents + 1))
    return weights / weights.sum()


def breed(parents: Array, rng: np.random.Generator) -> Array:
    """Equation 15: one child of two `parents`, which come fittest first."""
    chosen = rng.choice(len(parents), 2, replace=False, p=selection_weights(len(parents)))
    fitter, other = np.sort(chosen)
    child = parents[fitter].copy()
    crossed = rng.choice(GENES, rng.integers(1, 3), replace=False)  # One gene or two.
    child[crossed] = parents[other, crossed]
    if rng.random() < MUTATION_PROBABILITY:
        child[rng.integers(GENES)] = rng.random()
    return child


def ga(search: Search, *, population: int = 40) -> str:
    """Run the GA from a uniformly random population, and return why it stopped."""
    population = whole(population, "population", 4)
    individuals = search.rng.random((population, GENES))
    best: list[float] = []
    while True:
        fitness = search.fitness(individuals)
        best.append(fitness.max())
        if search.stagnated(best, population):
            return "stagnation"
        fittest_first = np.argsort(-fitness, kind="stable")
        parents = individuals[fittest_first[: population // 2]]
        individuals = np.array([breed(parents, search.rng) for _ in range(population)])
