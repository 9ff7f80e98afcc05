py.extension_module(
  'native', 'native.pyx',
  link_with: loops['gaussians'], subdir: 'dmm/_multivariate', kwargs: cython_module,
)
