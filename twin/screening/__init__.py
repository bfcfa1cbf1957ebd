"""From readings to a filter's inputs, its operating mode, and what can be trusted of each sensor.

`screen.py` gives the order of the work, and docs/methods/screening.md the method.
No threshold has been tried on a biofilter.
"""
