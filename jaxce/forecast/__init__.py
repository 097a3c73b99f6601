"""What random delays do to a plan.

`scenarios` runs a plan's `script` under random factors, on the devices. With ships, it keeps to the
`cargo_plan`. `forecaster` sets that up for a result, and `summary` sums the scenarios up. `outlook`
fits it into a run and its time limit.
"""
