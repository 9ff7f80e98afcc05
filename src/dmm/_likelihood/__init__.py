"""From the moment fit to maximum likelihood: cells, the climb and its starts."""
