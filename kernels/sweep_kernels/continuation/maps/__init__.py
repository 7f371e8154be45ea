"""Branches and bifurcation curves of a map's cycles, which are the equilibria of x -> F^k(x) - x.

A fixed point is a cycle of period 1. A position holds one phase of the cycle, and the rest follow by iteration.
"""
