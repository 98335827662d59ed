"""How well a finished run covered the turning Earth."""
