modules += {
  '_fit/rows': [],
}
