"""Reconciling plants that are not at steady state."""
