"""scikit-learn estimators over the forests and the selection."""
