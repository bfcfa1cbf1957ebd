"""Sensor screening and the ensemble filter."""
