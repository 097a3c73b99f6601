"""Simulated annealing over whole plans. It sees only the model's plans, its mask and its scores.

`links` holds plans as linked lists, so that a neighbour is just a few edits. `moves` draws those,
`trial` runs the edited plans, and `chains` is the kernel that accepts or rejects them. `annealer`
gives the kernel its tasks.
"""
