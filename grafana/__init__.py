"""Generates Grafana's dashboards and alert rules. It is a tool of the repository, and no part of the wheel."""
