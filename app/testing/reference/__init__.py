"""The models once more, in plain numpy and scipy: slow, obvious, and apart from the engine."""
