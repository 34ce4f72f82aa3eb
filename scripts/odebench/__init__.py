"""ODEBench, with wsindy, PySINDy and Operon on the same data."""
