"""IR in, result out: no files and no printing.

An engine is a package with `run(analysis, context)`, and `model(analysis, context)` if it has a MILP.
"""
