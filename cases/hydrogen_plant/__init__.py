"""The hydrogen plant."""
