"""The searches for a network, whose plan is a route for each train.

`lanes` advances a batch of whole runs a few steps at a time, each choosing its trips by a policy:
the dispatch rule of `auto`, or the probabilities of `ce`. `best` keeps the best routes, which begin
as a `first_plan`, as a plan that is `given`, or from the `past` of a re-plan.
"""
