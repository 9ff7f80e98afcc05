py.extension_module('native', 'native.pyx', subdir: 'dmm/_base', kwargs: cython_module)
