"""A dispatch rule for ships, which builds the long plans that annealing then polishes.

`job` is the work as floats, and `prices` says what a flow programme makes each resource worth.
`guide` lays both out for the `rule`, which sends trains by them and by its `books`. `opening` runs
the rule once in NumPy, `rollouts` runs it under many weights at once, and `tuning` chooses those.
The rule only foresees what will happen: the step says what does.
"""
