"""How this satellite gets to its target."""
