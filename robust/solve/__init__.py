"""Scenarios, the extensive form and the decomposition."""
