"""Scenario files and what they describe."""
