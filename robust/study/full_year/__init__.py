"""A plan that was made on representative days, run through every hour of the year."""
