modules += {
  '_multivariate/ascent': loops['gaussians'],
  '_multivariate/gaussians': loops['gaussians'],
  '_multivariate/moves': loops['gaussians'],
  '_multivariate/soundness': [],
  '_multivariate/sweep': loops['gaussians'],
  '_multivariate/tiles': loops['gaussians'],
}
