"""Checking a model on new rows."""
