"""How large an input may be. Each limit is far above real use, and keeps a refusal quick and small."""

from sweep_kernels.symbolic.system import MOST_VARIABLES

STUDY_BYTES = 2_000_000  # a study or .ode file
TABLE_BYTES = 250_000_000
TABLE_LINE = 100_000  # characters
NAME_LENGTH = 100
FORMULA_LENGTH = 20_000
NESTING = 200  # brackets within brackets, or powers of powers
OPERATIONS = 50_000  # numbers, names and operations in all formulas, with each call of a defined function written out
EXPANDED_OPERATIONS = 1_000_000  # in one formula, with every definition written out
VARIABLES = MOST_VARIABLES
DELAYED_TERMS = 400  # distinct pairs of a variable and a delay
PARAMETERS = 1_000
DEFINITIONS = 5_000
AXES = 16  # HDF5 and NumPy 1 allow 32 dimensions, and results add their own
LISTED_VALUES = 1_000_000  # on one axis
POINTS = 10**11
SOBOL_VALUES = 10**8  # points times parameters of a Sobol scan, which is held whole
STARTS = 100_000
