"""Running batches of trees: in a worker or on a cluster, with a bar and a checkpoint."""
