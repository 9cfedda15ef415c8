"""The table that is learnt from, and the samples, folds and periods that are drawn from it."""
