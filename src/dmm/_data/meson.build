modules += {
  '_data/blocks': [],
  '_data/grouping': [],
  '_data/members': [],
}
