"""The case: its inputs and their sources, and files in and out."""

from robust.ui.screens import case

case.draw()
