"""These variables limit BLAS to one thread, if they are set before numpy is imported."""

ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # pandas imports any pyarrow, whose allocator would start a thread and so rule out a fork.
    "JE_ARROW_MALLOC_CONF": "background_thread:false",
}
