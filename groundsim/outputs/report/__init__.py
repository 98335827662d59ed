"""report.html and cost.png, made from a run folder."""
