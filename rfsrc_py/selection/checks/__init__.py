"""Notes on what in a table can fool a selection: leaks, copies, weights and drift."""
