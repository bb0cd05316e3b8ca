"""An earlier address, which opens Case."""

from robust.ui.screens import case

case.draw("add")
