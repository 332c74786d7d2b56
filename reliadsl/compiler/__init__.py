"""Syntax tree to IR: names, units, selections, tables and topology."""
