"""The offline install of the flight software, for a board."""
