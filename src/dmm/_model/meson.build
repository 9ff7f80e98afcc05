py.extension_module(
  'native', 'native.pyx',
  link_with: loops['tails'], subdir: 'dmm/_model', kwargs: cython_module,
)
