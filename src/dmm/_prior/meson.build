py.extension_module(
  'native', 'native.pyx',
  link_with: loops['prior'], subdir: 'dmm/_prior', kwargs: cython_module,
)
