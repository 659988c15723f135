"""Results as text, tables, figures and pages. Import each module by itself: some need matplotlib or Plotly."""
