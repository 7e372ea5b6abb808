"""Every number that steers the search. None of them affects what is proven, only how soon.

Work is counted in nodes, which are very roughly half a millisecond each.
"""

# Units and prices
TYPICAL_VOLUME = 1e3
"""The busiest slot's traffic, in a program's units."""
TYPICAL_OBJECTIVE = 1e4
"""The first lower bound, in a program's units."""
PRICE_CEILING = 1e3
"""No price is taken as more than this many times the first lower bound."""
OVERFLOW_PRICE = 300.0
"""For a unit of load over a site's peak, in models that allow it: 30 times what load costs on average."""
MOST_STEPS = 1e6
"""A site that could buy more steps is treated as buying fractions of them."""

# Sharing the work between bounds and plans
PLAN_SHARES = (0.4, 0.65)
"""The share of the work that goes to better plans: while the gap is narrow, and while it is wide."""
WIDE_GAP = 0.02
"""A gap is wide above this, and above twice the gap allowed."""
INDEPENDENT_PLAN_WEIGHT = 0.4
"""Slots that are routed apart find plans as they are bounded, so their share is only this much of that."""
PLAN_WEIGHTS = {"tree": 1.0, "rounding": 1.0, "set": 2.0, "neighbourhood": 4.0}
"""How the ways to a plan divide that share."""
FIRST_PLAN_NODES, INDEPENDENT_FIRST_PLAN_NODES = 60, 700
"""No heuristic runs before this much work, as easy instances need none. Slots routed apart wait longer."""
EASY_NODES = 1_000
"""Nor do rounding and neighbourhoods before this much."""
FIRST_SET_NODES = 1_500
"""While there is no plan, sites are added to the best set so far this often."""
ROOMY = 1.04
"""The first plan is sought on sites that hold this many times the load."""
ATTEMPT_HANDICAP = 0.25
"""Each attempt on a set makes it look dearer by this share of the gap, so that others get a turn."""
EFFORT_PER_SET = 2.0
"""The tree may add the n-th set of near-equal bound when the others have had about n² times this effort."""
GOOD_GAP = 5e-4
"""With the polish on, the search goes on past a wider gap that is proven, towards this one."""
EXTRA_NODES = (1_000, 6_000)
"""It does so for three times the work of the proof, but for at least and at most this much."""

# The master problem
ROOT_CUT_ROUNDS = 100
"""Rounds of new cuts before the first branching."""
NODE_CUT_ROUNDS = 2
"""Rounds of new cuts at a fractional node."""
CLIMB_ROUNDS, CLIMB_RISE = 6, 0.002
"""The root has all the work while this many rounds raise its bound by this share."""
CUT_WORTH = 0.03
"""A Lagrangian cut must raise the routing cost by this share of the gap allowed."""
BRANCHINGS_PER_PURGE = 20
"""Slack cuts leave the program this often. They come back when they are broken again."""
PERTURBATION = 1e-3
"""How far a point is pulled inside before it is priced, so that closed sites get prices too."""
CLUSTERS = 48
"""Sources are merged into this many for pricing, or into one for each site if that is more."""
PRICED_SITES = 48
"""In pricing, a cluster sees only this many sites, its cheapest."""
PERIOD_ENDS = (0.15, 0.45)
"""Slots are priced in periods: these shares of them, from the busiest down."""
EXPLICIT_COLUMNS = 7_000
"""A single slot with at most this many choices has its flows in the master."""
SITES_COMPARED = 200
"""With more sites than this, none is tested for dominating another."""

# Bounds on one set of sites
BRANCHING_SOURCES = 24
"""A tree on given sites branches on this many sources, the largest."""
STATIC_NODES = 300
"""Linear programs in the tree over homes and steps, before later stages get a turn."""
ROW_TOLERANCE = 0.02
"""A slot gets a row in the compact model when it overloads a site by this much, in a program's units."""
RESERVE_TOLERANCE = 0.1
"""Likewise for a region that lacks room for backups."""
CRITICAL_COLUMNS = 60_000
"""No slot joins the program of critical slots beyond this size."""
SPLIT_PROGRAMS = 300
"""Linear programs in one turn of a slot's tree over split flows."""
SPLIT_BOUNDS = 5_000_000
"""That tree stops growing at this many leaves times slots."""
FEW_SLOTS = 3
"""With no more slots than this and no hops, HiGHS takes a slot before that tree does."""
SLOT_NODES, WHOLE_NODES = 500, 200
"""HiGHS's own nodes in the first round on one slot, and on all slots. Each round has four times more."""
EXACT_EFFORT = 16.0
"""The effort that the first round on one slot counts as."""
SMALL_COLUMNS = 600
"""A program over all slots that is no larger is solved at once."""
WHOLE_COLUMNS = 400_000
"""One that is larger is never built."""
COLUMNS_PER_ATTEMPT, LEAST_ATTEMPTS = 3_000, 3
"""Before each round of it, the heuristics have an attempt for every so many columns, and one of each kind."""
CHILD_ABOVE_ENTRIES = 30_000
"""A larger mixed-integer program runs in a second process, which can be killed on time."""

# Prices on slots and reroutes
ASCENT_STEPS = (50, 200)
"""Steps before the prices guide a plan, and at most."""
ASCENT_RATE, ASCENT_HALF_LIFE = 0.25, 30
"""The size of the first step, and the number of steps after which it is half that."""
PRICE_SPREAD = 24.0
"""The natural logarithm of the most by which a site's price may differ between slots."""
MOVING_SOURCES = 200
"""While prices are sought, only this many sources may be rerouted, the largest."""

# Packing single slots
PATIENCE = 12
"""How often a packing may get stuck before it gives up, in its first round."""
EXCHANGE_SOURCES = 24
"""The most sources that two sites trade at once, as a subset sum."""
ROUNDED_SLOTS = 24
"""Slots whose linear program is rounded in one attempt."""
PEAK_MARGINS = (1e-5, 1e-4, 1e-3, 4e-3, 0.016, 0.06, 0.25, 1.0)
"""A slot that does not fit under the peaks may raise them by these shares of their mean, in turn."""
PACKED_SLOTS = 24
"""The most slots that one routing is packed for at once."""

# Dives and relocation, for one routing in all slots
DIVE_SOURCES, LARGE_SOURCE_SHARE = 16, 0.01
"""Up to this many sources with this share of the load are each tried on two sites."""
DIVE_ROUNDS = 10
"""Rounds in which the other sources are fixed."""
DIVE_NOISE = 0.003
"""Later dives may take a way that looks dearer by up to this share."""
DIVE_TOLERANCE = 0.2
"""As `ROW_TOLERANCE`, in a dive."""
SPARE_MARGINS = (0.3, 0.15, 0.0, 0.45)
"""With failures, the room that each attempt leaves at every site, as a share of a small source."""
REGION_KINDS = 12
"""The room for backups is checked in unions of this many regions, those that lose most."""
PEAK_MARGIN = 5e-4
"""The share by which a local search may miss a relaxation's peaks."""
PEAK_RISES = 10
"""How often the peaks may rise before an attempt is given up."""
SEARCH_PATIENCE, MOVES_PER_PATIENCE = 10, 10
"""How often relocation may get stuck in its first attempt, and its rounds of moves for each time."""
BACKUP_PATIENCE = 3
"""With backups it may get stuck this many times as often."""
SHEDDING_PATIENCE = (50, 40)
"""How often it may get stuck after a step is taken away, and again once all fits."""
PENALTY_RISE, PENALTY_DECAY, PENALTY_RELIEF = (1.5, 3.0), 0.9, 0.5
"""Factors on the penalty when it is stuck: where there is overload, elsewhere, and once more if all fits."""
LEAST_GAIN = 0.01
"""It is stuck when a round gains less than this share of the penalty."""
DESCENT_ROUNDS = 5
"""Rounds of moves to cheaper homes, once all fits."""
MOVE_ARRAY_SIZE = 60_000
"""Moves are sampled so that judging them takes arrays of about this size."""

# Large neighbourhood search
NEIGHBOURHOOD_SOURCES = (14, 32, 400)
"""The sources to free: at least, at first and at most."""
NEIGHBOURHOOD_CHOICES = 7
"""The sites that each may take."""
NEIGHBOURHOOD_SLOTS = 5
"""The slots that each of those sites is given a row for, its busiest."""
NEIGHBOURHOOD_NODES = 60
"""HiGHS's own nodes for one neighbourhood. The next is larger if they were enough, and else smaller."""
NEIGHBOURHOOD_GAP = 2e-5
"""Gains below this share of the plan's cost are not looked for."""
NEIGHBOURHOODS_IN_VAIN, EASY_EFFORT = 3, 4.0
"""Until this many in a row gain nothing, they go before any subproblem that has had more effort than this."""
TRIES_PER_SOURCE = 0.4
"""After this many more in vain for each source, they wait for a new plan."""

# Retiming, for schedules with few reroutes
RETIMING_PASSES = 24
"""Passes over the sources while the penalty on overload stiffens."""
STIFFNESS = (0.03, 20.0)
"""That penalty at the first and the last of them, relative to what load is worth."""
MULTIPLIER_DAMPING = 0.15
"""How far the prices follow the penalty after each pass."""
RETIMED_SOURCES = 60
"""The sources that a pass tries, those that promise most."""

# The polish
POLISH_NODES = 3_000
"""For each of its stages."""
POLISH_TIME_SHARE, POLISH_SECONDS = 0.05, 3.0
"""The share of a time limit that is kept for it, and the most."""
CALMING_PASSES = 3
"""Passes in which each source may take a steadier or shorter path."""
TRADES_TRIED = 8
"""Partners with which a source tries to trade its backup, those that gain most."""

# What a node is: sizes of work that take about as long
LP_SIZE_PER_NODE = 2_000
"""Rows and columns of a linear program that is solved again."""
PIVOTS_PER_SOLVE = 20
"""This many simplex iterations count as one more solve."""
MILP_ENTRIES_PER_NODE = 10
"""Entries of a mixed-integer program that is set up."""
PIVOT_SIZE_PER_NODE = 20_000
"""Its simplex iterations times its entries."""
CUT_SIZE_PER_NODE = 12_000
"""Sources times sites, in finding a cut."""
PASS_SIZE_PER_NODE = 10_000
"""Sources times sites squared, in a priced backward pass."""
MOVE_SIZE_PER_NODE = 30_000
"""Numbers looked at in judging moves."""
SUBSETS_PER_NODE = 1_000
"""Subsets of half the sources in an exchange."""
PATH_SLOTS_PER_NODE = 200
"""Slots in one source's shortest path."""
PATHS_SIZE_PER_NODE = 1_500
"""Slots times the work in each, in all sources' shortest paths."""
NODES_PER_EFFORT = 40
"""Nodes in one unit of a subproblem's effort."""
