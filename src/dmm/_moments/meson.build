py.extension_module(
  'native', 'native.pyx',
  link_with: loops['trial'], subdir: 'dmm/_moments', kwargs: cython_module,
)
