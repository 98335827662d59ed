"""From what the bus says to a time and a fix that the rest of the core can rely on."""
