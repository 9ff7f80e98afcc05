project(
  'dmm', 'c',
  meson_version: '>=1.4',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')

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

# A thread under musl has 128 KiB of stack. Sanitizers pad every frame, so they are exempt.
small_frames = []
if not get_option('bounds_checks')
  small_frames = cc.get_supported_arguments('-Wframe-larger-than=16384')
  small_frames += cc.first_supported_argument(
    '-Werror=frame-larger-than=16384', '-Werror=frame-larger-than',
  )
endif

headers = include_directories('src/dmm/_base', 'src/dmm/_simd')
module_c_args = ['-I' + numpy_include, '-DNPY_NO_DEPRECATED_API=NPY_2_0_API_VERSION']
module_c_args += cc.get_supported_arguments('-fno-math-errno') + quiet + small_frames
if host_machine.system() == 'windows'
  module_c_args += '-D_USE_MATH_DEFINES'  # for M_PI
endif

subdir('src/dmm/_simd')

libm = cc.find_library('m', required: false)
if get_option('kernel_checks')
  subdir('tests/kernels')
  subdir_done()
endif

# Not earlier: Cython needs the target's Python headers, and the kernel checks do without.
add_languages('cython', native: false)

# Cython's support code, such as that of memoryviews, is compiled once for all modules.
cython_support = custom_target(
  output: '_cython_support.c',
  command: [
    meson.get_compiler('cython').cmd_array(), '--generate-shared', '@OUTPUT@',
    '--directive', ','.join(directives),
  ],
)
py.extension_module(
  '_cython_support', cython_support,
  c_args: quiet, override_options: ['optimization=1'], subdir: 'dmm/_base', install: true,
)

cython_module = {
  'cython_args': ['--directive', ','.join(directives), '--shared', 'dmm._base._cython_support'],
  'c_args': module_c_args,
  'include_directories': headers,
  'dependencies': libm,
  'install': true,
}

# Each stage is one extension module, since even an empty one takes two seconds to build.
foreach stage : [
  '_base', '_family', '_data', '_summary', '_moments', '_recording', '_likelihood', '_model',
  '_fit', '_multivariate', '_prior',
]
  subdir('src/dmm' / stage)
endforeach
py.extension_module(
  'dispatch', 'src/dmm/_simd/dispatch.pyx',
  link_with: loops['scan'] + loops['mixture'], subdir: 'dmm/_simd', kwargs: cython_module,
)
py.extension_module('_core', 'src/dmm/_core.pyx', subdir: 'dmm', kwargs: cython_module)

# Meson has no patterns, and meson-python's do not reach into a folder that is installed whole.
unshipped = run_command(
  py, '-c', '''
import pathlib, sys
root = pathlib.Path(sys.argv[1])
for path in root.rglob("*"):
    if path.is_file() and path.suffix not in (".py", ".pyi", ".typed"):
        print(path.relative_to(root).as_posix())
''', meson.current_source_dir() / 'src/dmm', check: true,
).stdout().split()
install_subdir(
  'src/dmm', install_dir: py.get_install_dir(), install_tag: 'python-runtime',
  exclude_files: unshipped,
)
