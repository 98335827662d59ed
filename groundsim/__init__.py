"""The ground simulator and the ringkeeper command."""

from interfaces.moved import keep_old_paths

keep_old_paths()
