"""Trade-offs on a cycle: the orders that a front starts from, and the search that improves it."""
