"""This package simulates families of sequences, with their true histories."""
