"""Few sources and many users, by the differences of cost between sources."""
