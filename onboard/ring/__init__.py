"""Who is in the ring, and what they say."""
