"""The bifurcation pass for delay equations. docs/delays.md says what it seeks."""
