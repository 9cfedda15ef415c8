"""What a grown forest is made of: R's object, its results in pandas, predicting and saving."""
