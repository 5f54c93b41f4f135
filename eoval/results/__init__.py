"""What a validation returns."""
