"""The pages that more than one address leads to. Each has a `draw`, given its usual view."""
