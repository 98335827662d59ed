"""A satellite without a bus: its own clock, a GNSS receiver behind gpsd, and a thruster's driver."""
