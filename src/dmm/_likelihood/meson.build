py.extension_module('native', 'native.pyx', subdir: 'dmm/_likelihood', kwargs: cython_module)
