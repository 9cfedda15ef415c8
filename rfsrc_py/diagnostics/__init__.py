"""How imbalanced a table is, and how hard its minority rows are."""
