"""Plans in futures, and the measures of them."""
