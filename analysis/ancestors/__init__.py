"""This package infers the sequences at a summary tree's inner nodes, and the indels on its
branches.
"""
