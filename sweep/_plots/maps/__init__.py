"""What is drawn otherwise for a map, whose orbits are points."""
