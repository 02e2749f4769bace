"""Other estimators, to set beside the exact Bayes estimate."""
