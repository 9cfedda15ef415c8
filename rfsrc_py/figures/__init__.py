"""Figures of forests and of rows, and the style that all figures share."""
