"""The biofilter model and its solver."""
