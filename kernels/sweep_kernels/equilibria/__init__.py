"""Every equilibrium in a box, by interval branch and prune."""
