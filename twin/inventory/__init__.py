"""Emission accounting."""
