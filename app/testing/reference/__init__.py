"""This package restates the models in plain numpy and scipy: slow, obvious, and apart from the
engine.
"""
