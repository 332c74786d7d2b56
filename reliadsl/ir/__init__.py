"""The validated, frozen form of a study, and of its results."""
