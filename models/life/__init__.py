"""What can be asked of any law of lifetimes: quantities, predictions and decisions."""
