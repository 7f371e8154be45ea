"""All that leans on Numba's internals. It saves compiling time, and `compiler.stock` can stand in for it."""
