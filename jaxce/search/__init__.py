"""The methods: general ones in `network`, and faster ones for a `cycle`.

Each is a function `search(run, device)`. The `Run` holds the clock and the best answer so far.
"""
