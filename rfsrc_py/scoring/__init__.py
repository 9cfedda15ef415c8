"""Prediction without R. This package and those that it imports need only NumPy and pandas."""
