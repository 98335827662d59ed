"""The true world. It shares no code with the flight software's models."""
