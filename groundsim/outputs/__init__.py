"""What comes out of a run folder or a log: reports, coverage, exports, replay and the terminal's view."""
