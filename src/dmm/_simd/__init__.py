"""Vector loops in C, one build for each instruction set."""
