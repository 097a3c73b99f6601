"""With `hold`: how long each train of a plan should wait at its port before it leaves.

The kernels search plans in which no train is held. `waits` then moves each wait at a silo to the
port, which changes nothing else.
"""
