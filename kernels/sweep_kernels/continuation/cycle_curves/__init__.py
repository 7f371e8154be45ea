"""Curves of bifurcations of cycles in two parameters. `curves` is the way in.

In two parameters the cycles form a surface, on which `cycles.collocation` finds points. A curve is where one more
condition holds, so it is followed as the zero level of a function on that surface, and needs no system of its own.
"""
