"""Trade-offs between objectives: the archive of unbeaten points, and the search that fills it."""
