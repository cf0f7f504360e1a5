"""What compiled kernels are made with: options, structures, vectors and random numbers."""
