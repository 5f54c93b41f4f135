"""The four tanks."""
