"""Everything around the flight core that touches a socket, a clock or a file."""
