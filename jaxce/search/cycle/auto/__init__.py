"""The default method: guided beams and annealing on the devices, with a proof if one is near.

`driver` shares out the time, `portfolio` chooses each task and `task_runner` runs it. Until their
kernels are compiled, `opening` searches with `greedy` and `host_beam`, which need no JAX.
"""
