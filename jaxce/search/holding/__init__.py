"""With `hold`: how long each train of a plan should wait at its port before it leaves.

The kernels search plans in which no train is held, and so lose no speed. A hold can only gain by
changing who is served first somewhere: `turns` finds the holds that do that, and `yielding` tries
them on the best plan. `waits` then moves each wait at a silo to the port, which changes nothing
else. The proof is in `network.service_orders`.
"""
