"""Flying the flight software along a recorded track, and judging the track with hindsight."""
