"""This package keeps a published command working. The harness is in `coalign.testing`."""
