"""Elementary functions on SIMD vectors, emitted inline as LLVM instructions. Each is within 4 ulp."""
