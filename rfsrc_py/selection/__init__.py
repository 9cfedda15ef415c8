"""Feature selection: batches of trees, the rules, and their result."""
