"""An earlier address, which opens Compare, or What if when it names one."""

import streamlit as st

from robust.ui.screens import compare, what_if

if "what_if" in st.query_params and not {"show", "measure", "futures"} & set(st.query_params):
    what_if.draw()
else:
    compare.draw("futures")
