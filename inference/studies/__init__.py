"""Experiments on simulated data: studies, calibration and the formula checker."""
