"""The file formats. Each becomes a DataFrame if it has types, and otherwise rows of cells."""
