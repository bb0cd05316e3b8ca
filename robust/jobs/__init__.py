"""Background runs: their queue, the process of each, and what it can be asked to do."""
