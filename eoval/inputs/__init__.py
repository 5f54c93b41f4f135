"""What the user gives: a model, tags and their units."""
