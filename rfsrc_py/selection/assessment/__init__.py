"""How far a choice can be trusted: its score on new rows, and notes on leaks and drift."""
