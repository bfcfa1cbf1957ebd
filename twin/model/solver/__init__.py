"""The compiled solver. docs/methods/model.md says how its parts fit."""
