"""Continuation of equilibria, of their bifurcations and of cycles. docs/bifurcations.md describes the method."""
