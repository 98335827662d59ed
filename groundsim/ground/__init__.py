"""A finished run as the ground sees it: its record, and coverage of the turning Earth."""
