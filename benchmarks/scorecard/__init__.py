"""How well the twin does, beside the simple methods that a plant could use. docs/scorecard.md has the method."""
