"""What lies behind the public values: a problem's parts, their checks, and what they imply."""
