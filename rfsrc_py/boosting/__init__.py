"""Gradient boosting of trees that R grows."""
