"""The cogeneration plant."""
