"""R's measures of how well classes and survival are predicted."""
