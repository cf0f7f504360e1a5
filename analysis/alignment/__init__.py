"""This package gives the consensus alignment: its decoding, and the support of its columns."""
