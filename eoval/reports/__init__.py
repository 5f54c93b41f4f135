"""Renderings of a result. They compute nothing."""
