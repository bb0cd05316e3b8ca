"""An earlier address, which opens Compare."""

from robust.ui.screens import compare

compare.draw("builds")
