"""Element files (TLE and OMM) and the orbital planes in them."""
