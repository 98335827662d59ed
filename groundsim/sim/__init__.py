"""The simulation loop."""
