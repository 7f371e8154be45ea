"""The options with which every kernel is compiled."""

# Division by zero gives infinity or NaN, as in NumPy. There is no fast-math, which would delete the tests for NaN.
OPTIONS = {"nogil": True, "error_model": "numpy"}
