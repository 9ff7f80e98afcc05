"""The fitted mixture and its record."""
