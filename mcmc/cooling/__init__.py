"""Chains whose temperature follows a schedule of sweeps."""
