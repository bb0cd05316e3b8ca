"""Defaults that the command line needs before it has loaded any library."""

# A gap bounds the weighted sum of the stages, not either one. At this gap each has settled.
DEFAULT_GAP = 1e-8
