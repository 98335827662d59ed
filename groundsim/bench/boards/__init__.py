"""Folders for satellites on boards of their own, and the operator's console."""
