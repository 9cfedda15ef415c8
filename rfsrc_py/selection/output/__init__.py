"""A selection as text, figures, a report and JSON."""
