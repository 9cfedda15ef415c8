"""How far a selection can be trusted: its score on new rows, and notes on leaks and drift."""
