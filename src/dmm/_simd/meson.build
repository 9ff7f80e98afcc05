# kernels.c is compiled once for each instruction set; dispatch.c picks one at import.
variants = {'portable': ['-DDMM_LANES=2']}
if host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
  variants += {
    'avx2': ['-DDMM_LANES=4', '-mavx2', '-mfma'],
    'avx512': ['-DDMM_LANES=8', '-mavx512f', '-mavx512dq', '-mfma'],
  }
endif

simd_libraries = []
dispatch_args = []
foreach name, flags : variants
  if cc.has_multi_arguments(flags)
    simd_libraries += static_library(
      'kernels_' + name, 'kernels.c',
      c_args: flags + ['-DDMM_TABLE=dmm_' + name] + cc.get_supported_arguments('-ffp-contract=fast'),
      gnu_symbol_visibility: 'hidden',
      pic: true,
    )
    dispatch_args += '-DDMM_HAVE_' + name.to_upper()
  endif
endforeach
