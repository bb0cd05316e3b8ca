"""Plans in futures, measures of them, the store and background jobs."""
