"""Drift mode: every burn is planned by a receding-horizon optimiser, within the limits of the thruster."""
