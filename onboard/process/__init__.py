"""Everything around the flight core that touches a socket, a clock or a file."""

from interfaces.moved import keep_old_paths

keep_old_paths()
