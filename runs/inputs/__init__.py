"""This package checks what a user asks for, and fills in the defaults that a run stores."""
