"""The rules of a network: several ports and kinds of train, and a route for each train as a plan.

`step` holds the rules, `ticks` puts a problem into its integers, `single` takes one run
quickly, and `timetable` replays a plan with that.
"""
