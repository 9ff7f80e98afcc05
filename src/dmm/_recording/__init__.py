"""From a summary and the options to cells that say how each value was recorded."""
