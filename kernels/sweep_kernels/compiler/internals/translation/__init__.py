"""From the source of a kernel to LLVM code, in one pass.

Numba takes some twenty passes over a function's bytecode, and writes several times as much code for LLVM to shorten
again. Here only variables, control flow and the commonest operations are translated directly. The type rules, the casts
and all other operations are Numba's, so the meaning is the same. A function that uses anything else is left to Numba.
"""
