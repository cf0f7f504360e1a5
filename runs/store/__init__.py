"""The store is the files that make a run resumable. None is ever changed in place."""
