"""Runs and logs in the formats of other tools."""
