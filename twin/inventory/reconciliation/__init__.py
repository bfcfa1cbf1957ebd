"""Reconcile the hourly ledger: every measurement, before or after, informs each hour that was not measured."""
