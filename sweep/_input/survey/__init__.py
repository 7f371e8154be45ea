"""A quick look at a few points of a scan, in NumPy and in bounded time: where equilibria lie and where orbits go.

It only suggests ranges and warnings. No result comes from it.
"""
