"""From a table to the model that users get: its trees, its calibration and its threshold."""
