project(
  'dmm', 'c', 'cython',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

subdir('src/dmm/_simd')

numpy_include = run_command(
  py, '-c', 'import numpy; print(numpy.get_include())', check: true,
).stdout().strip()

checked = get_option('bounds_checks') ? 'True' : 'False'
directives = [
  'language_level=3', 'cdivision=True', 'cpow=True', 'wraparound=False', 'auto_pickle=False',
  'boundscheck=' + checked, 'initializedcheck=' + checked,
]

# Cython's output has unused helpers, and gcc takes any fresh buffer behind a const pointer as read.
quiet = cc.get_supported_arguments('-Wno-unused-function', '-Wno-maybe-uninitialized')

py.extension_module(
  '_core',
  ['src/dmm/_core.pyx', 'src/dmm/_simd/dispatch.c'],
  cython_args: ['--directive', ','.join(directives)],
  c_args: dispatch_args + ['-I' + numpy_include, '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION']
    + cc.get_supported_arguments('-fno-math-errno') + quiet,
  include_directories: 'src/dmm/_simd',
  link_with: simd_libraries,
  dependencies: cc.find_library('m', required: false),
  subdir: 'dmm',
  install: true,
)

install_subdir(
  'src/dmm',
  install_dir: py.get_install_dir(),
  exclude_directories: ['_kernels', '_simd'],
  exclude_files: ['_core.pyx'],
  install_tag: 'python-runtime',
)
