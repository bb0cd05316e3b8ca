"""From one year to two stages, by an assumptions file."""
