py.extension_module(
  'native', 'native.pyx',
  link_with: loops['groups'], subdir: 'dmm/_data', kwargs: cython_module,
)
