"""Finding the meters that lie, and the leaks: screening, serial elimination and robust estimators."""
