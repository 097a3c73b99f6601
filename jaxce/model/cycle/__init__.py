"""The rules of a cycle: one port, identical trains, and a sequence of silos for a plan.

`step` holds the rules and `ticks` puts a problem into its integers. The others run that step over
populations and objectives; `single` runs one sequence without arrays, and `exact` scores it.
"""
