"""The science and the stepping loop."""
