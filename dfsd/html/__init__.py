"""Self-contained pages: inline SVG and CSS, no script, nothing to fetch."""
