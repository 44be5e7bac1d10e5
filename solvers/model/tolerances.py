"""The tolerances. Each is a share of the size of the terms in the sum that it is applied to.

They rise in steps, so that what one step takes for 0 is well within the next, and a solver's
answer within the verifier's `TOLERANCE`. Where whole numbers must stay exact, the place of use
also caps the tolerance at 0.25 or 0.5.
"""

TINY = 1e-300
"""Not a share: it stands for 0 where a number must be positive."""
LEAST_AMOUNT = 1e-280
"""Not a share either: so close to the end of floats, an amount may be taken for 0."""
EPSILON = 2.0**-52
"""The spacing of floats."""
TERM_ROUNDING = 1e-15
"""The error of a few operations: one product, or one arc of a cycle."""
PRICE_ROUNDING = 4e-15
"""The error of a reduced cost or a node's balance, whose terms are themselves rounded."""
PATH_ROUNDING = 1e-14
"""The error of a sum along a path or a cycle."""
ZERO_TOLERANCE = 1e-13
"""A reduced cost, a flow or a saving this small is the rounding of the data: not worth a pivot."""
SUM_ROUNDING = 1e-12
"""The error of a long plain sum, such as all that a source ships."""
NEGLIGIBLE = 1e-11
"""Above any rounding, and yet a hundredth of what the verifier would notice."""
COST_RESOLUTION = 1e-10
"""Of a real cost: the most that passes for rounding in a reduced cost, however large the prices."""
TOLERANCE = 1e-9
"""The verifier takes a balance or a gap as met within this."""
SOLVER_TOLERANCE = TOLERANCE / 2
"""What a solver may use of that where rounded totals allow no exact plan. The rest is margin."""
CONTRADICTION = 1e-7
"""A lower bound this far above a plan's cost is a fault, and no longer rounding."""
COARSE_TOLERANCE = 1e-6
"""For rough guesses, and for the most that large terms may excuse beside a small one."""
PART_OF_A_UNIT = 0.01
"""Not a share: the most that passes for rounding where the data are whole numbers."""
TRANSIT_SHARE = 1e-5
"""Of the largest flow: it counts among the terms of a node that only passes flow on, which may be
left with the rounding of larger flows elsewhere."""
SOLVER_PRECISION = 1e-6
"""What Excel's Solver takes for a met constraint by default, and so how exact its plans are."""
