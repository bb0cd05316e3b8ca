"""The charts of the decision measures."""
