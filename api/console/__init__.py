"""The operator's console: static files, and the routes that only they use."""

from api.console import overview, pages, report, site, trend

PUBLIC = (pages.router, site.router, report.router)  # the last checks the token itself
GUARDED = (overview.router, trend.router)
