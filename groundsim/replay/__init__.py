"""Replays, lists and exports telemetry logs."""
