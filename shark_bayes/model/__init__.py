"""The probability model of a stock."""
