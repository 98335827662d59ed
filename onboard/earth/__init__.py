"""The earth objective: demand-weighted time without coverage, plus a price on fuel."""
