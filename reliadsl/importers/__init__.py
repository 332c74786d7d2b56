"""Networks from other tools, written out as studies."""
