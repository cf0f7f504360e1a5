"""This package holds the chains whose temperature follows a schedule of sweeps."""
