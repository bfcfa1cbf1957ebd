"""Brokers, stores and files."""
