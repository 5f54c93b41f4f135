"""Accuracies and test statistics, from one linearisation of the KKT system."""
