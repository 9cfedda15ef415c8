"""From a user's table to checked, encoded columns that R can take."""
