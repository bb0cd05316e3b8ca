"""An earlier address, which opens Decide."""

from robust.ui.screens import decide

decide.draw("report")
