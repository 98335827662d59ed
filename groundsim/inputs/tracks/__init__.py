"""Trajectories that something else recorded: SP3, CCSDS OEM and CSV."""
