py.extension_module('native', 'native.pyx', subdir: 'dmm/_model', kwargs: cython_module)
