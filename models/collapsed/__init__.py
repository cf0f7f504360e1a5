"""TKF91 with the ancestors summed out (Lunter et al. 2005)."""
