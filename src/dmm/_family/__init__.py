"""All that differs between families of components, one family in one place."""
