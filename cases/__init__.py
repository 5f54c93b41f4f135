"""Worked plants, written as a user would write them."""
