"""Feature selection: the rows, the tests, the rules and their result."""
