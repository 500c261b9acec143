"""What every log-linear model shares: feature templates, the learner, folds and calibration."""
