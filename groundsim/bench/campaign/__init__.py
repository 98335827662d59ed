"""Sweeps of seeds and parameters."""
