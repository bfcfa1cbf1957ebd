"""One module a dashboard, each with `build(site)`."""
