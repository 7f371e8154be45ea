"""Hold the claims of a result file against SciPy.

Only the formula parser and the file reader are bifsweep's. Rates, derivatives, totals, angles, orbits and multipliers
are all found anew, and by other methods.
"""
