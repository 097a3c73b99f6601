"""The general searches, which take any problem and any re-plan.

`lanes` advances a batch of whole runs a few steps at a time, each choosing its trips by a policy:
the dispatch rule of `auto`, or the probabilities of `ce`. Every search begins from a `first_plan`.
"""
