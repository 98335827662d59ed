"""The simulator as the receiver and the thruster of satellites that stand alone."""
