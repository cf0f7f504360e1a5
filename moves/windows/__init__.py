"""The parts of the window move."""
