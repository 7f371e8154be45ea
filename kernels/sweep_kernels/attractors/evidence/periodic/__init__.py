"""Evidence that an orbit ends on a cycle, from its Poincaré map. `shooting` is the way in."""
