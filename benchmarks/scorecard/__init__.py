"""How well the twin does, beside the simple methods that a plant could use. See docs/evidence/scorecard.md."""
