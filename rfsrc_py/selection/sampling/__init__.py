"""Which rows R is given: copies, groups, weights, and small balanced draws."""
