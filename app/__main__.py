"""`python -m coalign`."""

from .cli import main

main()
