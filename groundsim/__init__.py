"""The ground simulator and the ringkeeper command."""
