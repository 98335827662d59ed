"""What the satellite keeps on disk: its checkpoint and its log."""
