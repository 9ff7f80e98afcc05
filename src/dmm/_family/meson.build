py.extension_module('native', 'native.pyx', subdir: 'dmm/_family', kwargs: cython_module)
