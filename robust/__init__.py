"""Robust Grid Planner."""
