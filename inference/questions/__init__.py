"""What may be asked of a posterior: quantities, losses and predictions."""
