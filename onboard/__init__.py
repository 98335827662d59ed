"""The flight software: one process per satellite."""
