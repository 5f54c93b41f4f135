"""Sensor design: what other meters would do for the accuracy of a result."""
