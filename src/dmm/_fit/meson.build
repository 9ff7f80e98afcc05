py.extension_module('native', 'native.pyx', subdir: 'dmm/_fit', kwargs: cython_module)
