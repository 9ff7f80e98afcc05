py.extension_module('native', 'native.pyx', subdir: 'dmm/_recording', kwargs: cython_module)
