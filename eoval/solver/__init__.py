"""From readings to the reconciled point: start values, the NLP and the indicators."""
