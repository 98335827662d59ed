"""Where this satellite is."""
