"""What orbits settle on. Lanes integrate and propose; solves decide. docs/attractors.md describes the method."""
