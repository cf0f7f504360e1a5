"""This module lets `python -m coalign` run the command line."""

from .cli import main

main()
