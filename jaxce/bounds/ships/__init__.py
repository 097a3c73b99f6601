"""Bounds on the cost of filling ships, and on their lateness (docs/bounds.md).

`soonest` needs no solver. `demand` says what is left to do, `intervals` and `berths` write that as
a flow programme over time, and `rounds` solves ever finer ones.
"""
