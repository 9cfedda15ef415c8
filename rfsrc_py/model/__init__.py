"""The model of some features: R's trees, boosted or as a forest, calibrated and given a cut."""
