"""Trade-offs on a network. `front` keeps the plans, and `tally` scores a batch in each criterion.

`enumeration` finds an exact front. Elsewhere `steering` sends walkers from the front's points, on
the kernel in `explore`.
"""
