"""The nuclear plant."""
