"""Conjunctions with other objects."""
