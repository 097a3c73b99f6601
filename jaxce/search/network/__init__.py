"""The general searches, which take any problem and any re-plan.

Each begins at `start`, with a `first_plan` or, where trains could be stranded, with `walks`.
"""
