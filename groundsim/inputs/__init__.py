"""What users bring: scenarios, element files and recorded tracks, read and checked."""
