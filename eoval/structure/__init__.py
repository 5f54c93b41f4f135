"""The compiled equations, and what a set of meters can determine from them."""
