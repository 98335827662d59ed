"""Reads, lists and replays telemetry logs."""
