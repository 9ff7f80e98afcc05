modules += {
  '_data/blocks': [],
  '_data/grouping': [],
  '_data/numbering': [],
  '_data/members': loops['groups'],
}
