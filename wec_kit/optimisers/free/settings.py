"""The settings of the free method, by stage. benchmarks/free.py tries other values on a suite of problems.

The weight and the safety margin of a constraint are in `pair_table`, since "frontier" uses them too.
"""

# The budget, when the user sets none. It is in the nominal seconds of `Search.work_limit`.
WORK = 20.0
LARGE_FARM = 60  # Beyond this many devices, the work grows with their number.
MOST_WORK = 4 * WORK  # A large farm gains little after its first round, which this allows.
FULL_EFFORT_FROM = 100  # Evaluations. A smaller budget asks for a quick run, and so for shorter anneals.

# Places to start from and to jump to.
SITES = 4000  # Random points in the area: several for each device of the largest farms.
CLEARANCE = 1e-4  # [m] added to the least spacing, so that rounding cannot bring two devices under it.
CROWDED_LATTICES = 6  # The roomiest lattices, of which one is the start where nothing else fits.
CROWDED_WORK = 0.2  # What finding those takes.
BLOCKS = 3  # Random places round which a tight block of devices is tried.
SPARE_NODES = 5  # For each device of a block, so that places which a constraint forbids can be passed over.

# The boundary, as the anneal sees it. Every edge is tested at every move, so a long one is simplified.
MOST_EDGES = 60
# Vertices. A boundary that keeps more when simplified takes seconds to shrink, and gains nothing.
JAGGED = 500
INSET = 1e-3  # [m] inside the true boundary, so that rounding cannot cross it.
SIMPLIFICATIONS = (0.0005, 0.001, 0.002, 0.004, 0.008, 0.016)  # Of the area's side, tried in turn.
LEAST_AREA_KEPT = 0.8  # A simpler boundary that keeps less has lost the area's narrow parts.

# Annealing.
MOVES_PER_DEVICE = 20_000  # A farm of tens of devices gains more from further anneals than from longer ones.
# A twentieth as many for a user's goal or constraints, which are called in Python at each move.
SLOW_MOVES_PER_DEVICE = 1000
MOST_ANNEAL_WORK = 5.0  # It binds from about 100 devices, since a move's own cost grows with the farm.
SHARE_OF_TIME = 0.1  # Of what a time limit has left, for one anneal.
COOLING_STEPS = 40
FIRST_TEMPERATURE = 0.3  # Of a typical move's change in merit. Little is then left of the start.
LAST_TEMPERATURE = 0.003  # The layout has frozen by then.
NEAR_ROWS = 8  # The table's rows within about a wavelength, whose scatter is a typical move's change in q.
SAMPLED_MOVES = 100  # Random moves that tell the typical change of a user's goal.
MOVES_PER_REFRESH = 20  # For each device. By then the cable tree and the running products have drifted.

# With costs, one anneal of each round starts from the cheapest lattice. The others seldom find its long even rows.
LATTICE_TRIES = 1500  # Lattices that are compared on the table, as many as "frontier" compares at a time.
GENTLE_TEMPERATURE = 0.015  # The first temperature of that anneal: low enough to keep the rows.

# The moves. These are compiled in, so change them here and not at run time.
JUMPS_ANYWHERE = 0.1  # The share of moves that go to a random site.
JUMPS_BESIDE = 0.2  # The share that go to the side of another device or of the hub. The rest are steps.
SHORTEST_STEP = 0.01  # Of a wavelength. Steps are even in their logarithm, from this up to a whole one.

# Choosing the number of devices.
FIRST_SPACING = 2.0  # The first guess fills the area at this many times the least spacing.
FIRST_COUNT = 50  # The first guess has no more devices than this, since large solves are slow.
QUICK_EFFORT = 0.15  # Of a full anneal: enough to compare numbers of devices.
COUNT_STEP = 0.03  # Of the number. Closer numbers are not told apart.
COUNTING_SHARE = 0.8  # Of the budget: the most that is spent before the first full round.

# Rounds. Another number is pursued while its shortfall is under MENDABLE * (RIVALS_SHARE - the share spent).
PROPOSALS = 3  # Anneals in a round. The table ranks them too poorly to trust one; climbing all is too dear.
# Later rounds gain about 0.01 in q over the first. This leaves room for an unlucky first one.
MENDABLE = 0.04
RIVALS_SHARE = 0.8  # The rest of the budget is kept for the best number, once another has resisted.
NEGLIGIBLE = 3e-4  # A gain in merit that is below the solver's own error.
PATIENCE = 20  # Rounds without a gain, after which a run on the default budget ends.

# Climbing.
CLIMB_STEPS = 20  # An annealed layout is within a fraction of a wavelength of its peak.
CLIMB_UNIT = 1 / 8  # Of a wavelength: a good first step. SLSQP works best when that is one unit.
# Times the number of devices, it scales the merit so that SLSQP's first step is that long.
CLIMB_SCALE = 30.0
CLIMB_TOLERANCE = 1e-5  # In merit.
CLIMB_CLEARANCE = 1e-6  # [m] kept inside every limit, so that rounding cannot cross it.
# The steps of differences. They are large enough to see two devices that nearly tie for a minimum.
POWER_STEP = 1e-3  # Of a lone device's power.
POSITION_STEP = 0.05  # [m] at full size.

# Growing a lattice, on a fixed grid of frequencies.
LATTICE_EVALUATIONS = 120  # Enough for "frontier" to find the best lattice, though not to polish it.
LATTICE_SHARE = 0.25  # The most of a small budget that this may take.
INSERTIONS = 10  # Places that are solved for each further device.
SITES_PER_INSERTION = 150  # Each of those is the table's best of this many.
