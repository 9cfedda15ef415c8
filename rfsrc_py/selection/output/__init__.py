"""A selection as text, figures and JSON."""
