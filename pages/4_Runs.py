"""Advanced: the runs, the proof of each plan, and the paper's formulations."""

from robust.ui.screens import advanced

advanced.draw()
