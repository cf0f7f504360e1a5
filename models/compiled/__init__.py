"""The layer over numba: decorators, structs, SIMD vectors, random numbers and the cache."""
