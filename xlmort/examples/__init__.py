"""Simulated data and a made-up table, for the demo, the example workbooks and the docs."""
