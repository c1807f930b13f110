"""Every setting of the free method, by stage. benchmarks/free.py tries other values on a suite of problems."""

# The budget, when the user sets none. It is in the nominal seconds of `Model.work`, so a seed decides the run.
WORK = 20.0
LARGE_FARM = 60  # Devices. Beyond this the work grows with their number,
MOST_WORK = 4 * WORK  # up to this.
FULL_EFFORT_FROM = 100  # Evaluations. A smaller budget asks for a quick run, and so for shorter anneals.

# Places to start from and to jump to.
SITES = 4000  # Random points in the area: several for each device of the largest farms.
CLEARANCE = 1e-4  # [m] added to the least spacing, so that rounding cannot bring two devices under it.
MOST_EDGES = 60  # A boundary with more is simplified for annealing, which tests every edge at every move.

# Annealing.
MOVES_PER_DEVICE = 20_000  # A farm of tens of devices gains more from further anneals than from longer ones.
SLOW_MOVES_PER_DEVICE = 1000  # For a user's goal or constraints, which are called in Python at each move.
MOST_ANNEAL_WORK = 5.0  # It binds from about 100 devices, since a move's own cost grows with the farm.
SHARE_OF_TIME = 0.1  # Of what a time limit has left, for one anneal.
COOLING_STEPS = 40
FIRST_TEMPERATURE = 0.3  # Of what one device's move is worth. Little is then left of the start.
LAST_TEMPERATURE = 0.003  # The layout has frozen by then.
JUMPS_ANYWHERE = 0.1  # The share of moves to a random site,
JUMPS_BESIDE = 0.2  # and to the side of another device or the hub. The rest are steps,
SHORTEST_STEP = 0.01  # from this share of a wavelength up to a whole one.

# Choosing the number of devices.
FIRST_SPACING = 2.0  # Times the least spacing. The first guess fills the area at this,
FIRST_COUNT = 50  # but with no more devices than this, since large solves are slow.
QUICK_EFFORT = 0.15  # Of a full anneal: enough to compare numbers of devices.
COUNT_STEP = 0.03  # Of the number. Closer numbers are not told apart.
COUNTING_SHARE = 0.5  # Of the budget: the most that is spent before the first full round.

# Rounds.
PROPOSALS = 3  # Anneals in a round. The table ranks them too poorly to trust one; climbing all is too dear.
GROWING_SHARE = 0.8  # Of the budget. The rest is kept for the best number, once a larger one has resisted.
MENDABLE = 0.04  # The shortfall that a whole budget might mend. What is left of that share mends less.
NEGLIGIBLE = 3e-4  # A gain in merit that is below the solver's own error.
PATIENCE = 20  # Rounds without a gain, after which a run on the default budget ends.

# Climbing.
CLIMB_STEPS = 20  # An annealed layout is within a fraction of a wavelength of its peak.
CLIMB_UNIT = 1 / 8  # Of a wavelength. SLSQP works best when a good step is about one unit,
CLIMB_SCALE = 30.0  # which it is with the merit, times the number of devices, scaled by this.
CLIMB_TOLERANCE = 1e-5  # In merit.

# Growing a lattice, on a fixed grid of frequencies.
LATTICE_EVALUATIONS = 120  # Enough for "frontier" to find the best lattice, though not to polish it,
LATTICE_SHARE = 0.25  # but no more than this share of the budget.
INSERTIONS = 10  # Places that are solved for each further device,
SITES_PER_INSERTION = 150  # each the table's best of so many.
