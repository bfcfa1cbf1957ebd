"""The compiled solver. docs/model.md says how its parts fit."""
