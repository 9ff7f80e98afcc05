modules += {
  '_family/tails': [],
  '_family/law': [],
  '_family/gaussian': [],
  '_family/counts': [],
  '_family/poisson': [],
  '_family/binomial': [],
  '_family/negative_binomial': [],
  '_family/gamma': [],
  '_family/normal_scale': [],
}
