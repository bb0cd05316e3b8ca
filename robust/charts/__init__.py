"""From results to Plotly figures and reports."""
