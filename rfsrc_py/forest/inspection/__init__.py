"""What is read from a forest: importance, minimal depth, partial effects and single trees."""
