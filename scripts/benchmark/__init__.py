"""Times wsindy, PySINDy and a NumPy version of the method in one run. See __main__.py."""
