"""Many runs: validation, sweeps, thresholds, sensitivity and studies of the estimators."""
