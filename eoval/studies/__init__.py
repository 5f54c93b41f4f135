"""Clients of the main path, which solve a snapshot several times."""
