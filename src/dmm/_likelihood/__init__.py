"""From cells and a family to the best maximum of the likelihood. It knows no family by name."""
