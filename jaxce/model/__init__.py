"""The one model: a network of ports, silos and trains, and what a plan does on it.

A `plan` says what each train is to do. `ticks` puts a problem into integers, on which the `step`
moves a batch of runs and `single` moves one. `mask` says which trips are legal, and `scores` how a
batch has ended. `replay` gives one plan's exact timetable. `given` reads a user's plan, `matching`
follows it into an edited problem, and `past` is what a re-plan must keep.

`cycle` has faster kernels for the case of one port and identical trains.
"""
