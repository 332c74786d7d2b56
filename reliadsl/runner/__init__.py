"""Runs a study's analyses in order, and checks its expectations."""
