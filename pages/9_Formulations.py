"""An earlier address, which opens Advanced."""

from robust.ui.screens import advanced

advanced.draw("formulations")
