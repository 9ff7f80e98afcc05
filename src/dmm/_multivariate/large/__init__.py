"""Tables too large to search: a sample that stands for them, and a few passes over all rows."""
