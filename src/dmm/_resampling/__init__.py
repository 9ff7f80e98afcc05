"""The bootstrap, the order test, and the simulation behind it."""
