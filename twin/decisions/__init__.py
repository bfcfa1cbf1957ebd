"""Forecasts, scenarios and advice."""
