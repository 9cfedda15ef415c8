"""What a column's cells mean: a class for each kind, which every route to a model asks."""
