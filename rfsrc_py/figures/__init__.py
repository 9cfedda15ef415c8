"""Figures of forests and of rows."""
