"""The kinds of problem."""

RANDOM = "stochastic_transportation"
CHAIN = "supply_chain"

GOALS = {
    RANDOM: "Least shipping cost plus expected shortage and surplus cost.",
    "transportation": "Meet each demand from limited supplies, at least cost.",
    "assignment": "Match all of the smaller side.",
    "generalized_transportation": "Transportation where a unit uses up, or delivers, more or less.",
    "single_source": "Transportation where a source ships all of a demand or none of it.",
    "min_cost_flow": "At each node, flow out − flow in = supply, at least cost.",
    "generalized_flow": "At each node, flow out − Σ gain × flow in = supply, at least cost.",
    CHAIN: "Sites in any number of tiers, with products and periods, at least cost.",
}

KINDS = tuple(GOALS)
NETWORK_KINDS = ("min_cost_flow", "generalized_flow")
TABLEAU_KINDS = (
    RANDOM,
    "transportation",
    "assignment",
    "generalized_transportation",
    "single_source",
)
EXACT_KINDS = ("transportation", "assignment", "min_cost_flow")
"""Whole-number data of these kinds are solved without rounding."""
