"""Where the flight software runs: in this process, or in processes of its own."""
