"""The pure array code that the model's kernels are made of, for NumPy and JAX alike.

It has array helpers, grids, calendars, random numbers and the roulette wheel.

To keep a kernel fast on a CPU, look at what it compiles to.
`XLA_FLAGS=--xla_dump_to=FOLDER` writes object files for `objdump -d`. A hot loop should hold only
vector instructions.

- Put candidates on the last axis, and give a loop integers of one width. A cycle's tiles run its
  step in int16 where its `ticks.py` proves that the times fit.
- Select and compare: a gather costs as much as dozens of selects, and makes scalar code of those
  that it is fused with. Put gathers in an `arrays.once` of their own, and flatten tables outside.
- `where(chosen, new, old)` in place becomes a masked store, which is very slow on AMD processors.
  For values that only rise, use `maximum(old, where(chosen, new, 0))`.
- A sort, scatter or collective keeps its loop from compiling as one kernel. Keep them out of loops
  over trips.
- XLA recomputes a value in every row that it is broadcast to. Wrap it in `arrays.once`, and
  return integers, not truths, which would be packed into bytes.
- The compiler chooses which product in `a * b + c * d` to fuse with the sum, and so how it rounds.
  Where a result must not depend on the layout, store one product with `arrays.once`.
- A reshape that is fused with a broadcast, a reduction of over 32 values and an integer division
  all run as scalar code. So does a loop over the lanes, and `argmin`.
"""
