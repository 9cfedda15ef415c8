"""Minimal depth from preorder arrays, in NumPy. Nothing here needs R."""
