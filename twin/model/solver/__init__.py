"""The compiled solver. docs/architecture.md says how its parts fit."""
