"""This package reads and writes the text formats of sequences, trees and tables."""
