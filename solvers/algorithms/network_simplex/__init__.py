"""Networks without gains: the spanning tree, and the primal simplex method on it."""
