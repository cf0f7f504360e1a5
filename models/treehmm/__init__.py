"""This package has the tree-HMM (Mitchison 1999): a profile HMM whose transitions evolve on the
tree.
"""
