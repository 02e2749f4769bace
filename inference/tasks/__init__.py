"""Whole jobs: comparing, eliciting, studying and verifying."""
