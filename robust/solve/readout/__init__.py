"""A solution in a planner's terms, and why a case has none."""
