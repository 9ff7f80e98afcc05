modules += {'_multivariate/native': loops['gaussians']}
