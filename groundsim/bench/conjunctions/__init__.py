"""How likely a conjunction is to end in a collision, and whether that figure can be trusted."""
