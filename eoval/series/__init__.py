"""Validating a history, snapshot by snapshot."""
