"""Keys, addresses and folders for satellites, and the operator's console."""
