"""A run: the simulation loop, the hosts of the flight software, and the folder that they fill."""
