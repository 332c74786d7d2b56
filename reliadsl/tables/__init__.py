"""Users' tables, read a column at a time."""
