"""The steps that every rule shares: growing the ranking forest, deciding and the bounds."""
