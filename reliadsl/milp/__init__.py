"""The one place that calls a solver."""
