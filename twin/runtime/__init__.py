"""The stepping loop and what it needs from outside."""
