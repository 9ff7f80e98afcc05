modules += {
  '_prior/pool': loops['prior'],
  '_prior/sweeps': loops['prior'],
  '_prior/summaries': loops['prior'],
}
