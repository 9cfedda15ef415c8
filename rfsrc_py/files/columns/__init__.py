"""Giving each column of text its type: numbers, dates, booleans or labels."""
