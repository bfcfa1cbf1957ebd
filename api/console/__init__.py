"""The operator's console: static files, and one route that sums the plant up for them."""
