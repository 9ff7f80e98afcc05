"""From any container to blocks of numbers."""
