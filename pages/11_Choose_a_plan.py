"""The decision measures, one question at a time, and the filing."""

from robust.ui.screens import decide

decide.draw()
