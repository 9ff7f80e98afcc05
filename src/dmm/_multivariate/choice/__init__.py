"""Choosing the order and the covariance type of a table."""
