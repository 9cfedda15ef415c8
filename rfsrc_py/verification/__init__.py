"""Python's numbers beside those of the plain R reference script."""
