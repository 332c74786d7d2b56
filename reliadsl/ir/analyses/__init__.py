"""One model for each kind of analysis."""
