"""Branches of equilibria, and curves of their folds and Hopf points. `branches` is the way in.

The equations are the reduced rates of a face's members, so the crossing of two faces is a regular point of each.
"""
