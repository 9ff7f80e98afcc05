# The loops here are a few steps long, and vector loads would stall on the values just stored.
scalar = module_c_args + cc.get_supported_arguments('-fno-tree-vectorize')
py.extension_module(
  'native', 'native.pyx',
  link_with: loops['trial'], subdir: 'dmm/_moments', kwargs: cython_module + {'c_args': scalar},
)
