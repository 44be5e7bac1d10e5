"""The verifier: the one place where plans, prices and proofs are valued.

It knows nothing of how they were found. Any feasible plan gives an upper bound, and any prices of
the right sign give a lower one, by Lagrangian duality. It works on a problem in standard form.
"""
