modules += {
  '_data/blocks': [],
  '_data/grouping': [],
}
