"""What `overrides.py` is made of: dotted keys, arithmetic, and what else a change touches."""
