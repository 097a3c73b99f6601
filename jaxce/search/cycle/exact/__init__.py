"""The methods that prove: a layered search with dominance, and plain enumeration."""
