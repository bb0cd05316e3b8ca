"""Move a risk, and see the chosen plan beside the baseline."""

from robust.ui.screens import what_if

what_if.draw()
