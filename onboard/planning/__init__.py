"""Where each satellite should be."""
