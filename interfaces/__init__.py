"""What the flight software and the ground share: messages, configuration and stored formats."""

__version__ = "1.1.0"
