"""One site's frequency analysis, from its settings to its verdict."""
