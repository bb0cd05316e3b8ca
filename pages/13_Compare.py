"""The plans side by side."""

from robust.ui.screens import compare

compare.draw()
