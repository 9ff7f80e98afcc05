"""The search among the maxima of the likelihood."""
