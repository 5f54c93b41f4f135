"""The tank network."""
