"""The general searches, which take any problem and any re-plan.

`lanes` advances a batch of whole runs a few steps at a time, each choosing its trips by a policy:
the dispatch rule of `auto`. `ce` draws the public simulator's rules.
Every search begins from a `first_plan`.
"""
