"""The fast searches for a cycle, which choose among orders of silos. `orders` scores those."""
