"""This layer over numba has decorators, structs, SIMD vectors, random numbers and the cache."""
