"""This package judges whether the chains converged, and how well each quantity is measured."""
