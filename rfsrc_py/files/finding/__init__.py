"""Finding the table among a file's rows: its header, and the rows that are data."""
