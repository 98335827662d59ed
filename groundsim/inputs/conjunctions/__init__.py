"""CCSDS conjunction data messages: reading them, and readying one for a satellite."""
