"""Ways to try the flight software beyond one run: campaigns, shadow flights and boards."""
