"""The statistics that the estimators share: estimates, quantiles, lines, outliers and propagation."""
