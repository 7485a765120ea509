"""Radar test signals, the pulse detector and the statistics of a certification."""
