"""Settings, file formats, the store, and the execution of chains."""
