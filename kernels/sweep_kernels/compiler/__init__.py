"""From expression graphs to machine code: JIT policy, disk cache, SIMD types and code generation."""
