"""Glowworm swarm optimisation, of Krishnanand and Ghose (2009): the paper's section 3.4."""

import numpy as np
from scipy.spatial.distance import cdist

from wec_kit.optimisers.problem import PARAMETERS
from wec_kit.optimisers.search import Search
from wec_kit.support.checks import Array, whole

# The paper's constants, with its symbols.
DECAY = 0.4  # ρ
GAIN = 0.6  # γ
RANGE_RATE = 0.08  # β
WANTED_NEIGHBOURS = 5  # n_t
STEP = 0.03  # s
SENSOR_RANGE = 0.33  # d_s
FIRST_LUCIFERIN = 5.0  # The paper gives none. Only differences matter, so any common value will do.


def move(swarm: Array, luciferin: Array, ranges: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Equations 18 to 20: the swarm's next positions and neighbourhood ranges."""
    distance = cdist(swarm, swarm)
    brighter = luciferin - luciferin[:, None]
    neighbours = (distance < ranges[:, None]) & (distance > 0) & (brighter > 0)
    moved = swarm.copy()
    for worm in np.flatnonzero(neighbours.any(axis=1)):
        attraction = brighter[worm] * neighbours[worm]
        leader = rng.choice(len(swarm), p=attraction / attraction.sum())
        moved[worm] += STEP * (swarm[leader] - swarm[worm]) / distance[worm, leader]
    ranges = ranges + RANGE_RATE * (WANTED_NEIGHBOURS - neighbours.sum(axis=1))
    return np.clip(moved, 0, 1), np.clip(ranges, 0, SENSOR_RANGE)


def gso(search: Search, *, population: int = 40) -> str:
    """Run GSO from a uniformly random swarm, and return why it stopped."""
    population = whole(population, "population", 2)
    swarm = search.rng.random((population, len(PARAMETERS)))
    luciferin = np.full(population, FIRST_LUCIFERIN)
    ranges = np.full(population, SENSOR_RANGE)
    best: list[float] = []
    while True:
        fitness = search.fitness(swarm)
        best.append(fitness.max())
        if search.stagnated(best, population):
            return "stagnation"
        luciferin = (1 - DECAY) * luciferin + GAIN * fitness
        swarm, ranges = move(swarm, luciferin, ranges, search.rng)
