"""The kinds of target. Each owns its strata, its measures and its words, and names its losses."""
