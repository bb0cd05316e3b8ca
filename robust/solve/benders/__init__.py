"""Benders decomposition: a master problem of annual decisions, and a subproblem for each block."""
