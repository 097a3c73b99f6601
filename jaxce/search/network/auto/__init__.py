"""The default method for any problem: a dispatch rule and annealing, each from the other's best.

`driver` runs it, `compilation` gets the kernels, and `portfolio` shares out the time. `coolings`
chooses annealing's tasks. `beams` tunes the `rule` and steers it. The rule runs in `lanes`, in
`batches` of a few steps, over whole `passes`; `opening` is its stand-in until the kernels come.
"""
