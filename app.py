"""The dashboard's first page: `streamlit run app.py`, or `robust-grid app`."""

from robust.ui import text
from robust.ui.page import open_page

page = open_page("Overview")
text.headline(page.case.name)
