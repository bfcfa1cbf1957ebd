"""Calibration, sensitivity, validation and simulated plants."""
