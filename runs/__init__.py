"""This package has the settings, the file formats, the store and the execution of chains."""
