"""A built mouth's report as an HTML page."""
