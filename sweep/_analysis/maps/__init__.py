"""The bifurcation pass for maps. docs/maps.md describes the method."""
