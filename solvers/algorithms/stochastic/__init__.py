"""The stochastic transportation problem: ship now, and pay later for missing the demand."""
