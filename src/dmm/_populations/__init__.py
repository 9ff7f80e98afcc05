"""How many groups the data shows: the peaks of its counts, and the valleys between them."""
