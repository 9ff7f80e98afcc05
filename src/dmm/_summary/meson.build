py.extension_module(
  'native', 'native.pyx',
  link_with: loops['batches'] + loops['groups'], subdir: 'dmm/_summary', kwargs: cython_module,
)
