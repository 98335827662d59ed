"""The satellite's sockets: to its bus, its peers and its operator."""
