"""What every kind of model is given: a summary, a report, and plots of its posterior."""
