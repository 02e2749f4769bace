"""What follows from a model and data: posteriors, losses, predictions, the check, studies."""
