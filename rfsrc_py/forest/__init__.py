"""R's workflow: grow a forest, predict, measure importance, save."""
