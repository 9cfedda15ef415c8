"""R's other uses of forests: imputation, quantile regression and tuning."""
