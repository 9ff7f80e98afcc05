# For each C file of vector loops, and each instruction set, a program that compares the two builds.
foreach name, builds : loops
  twin = static_library(
    name + '_twin', meson.project_source_root() / 'src/dmm/_simd' / name + '.c',
    c_args: ['-DDMM_LANES=1', '-DDMM_SET=twin', '-pedantic-errors', '-Werror=vla'],
    include_directories: headers,
    override_options: ['optimization=0'],
  )
  foreach set, _ : sets
    check = executable(
      'check_' + name + '_' + set, name + '.c',
      c_args: ['-DDMM_SET=' + set, '-DCHECKED_SET=DMM_' + set.to_upper(), '-DDMM_HAVE_' + set.to_upper()],
      include_directories: headers,
      link_with: builds + [twin],
      dependencies: libm,
    )
    test(name + ' ' + set, check, timeout: 300)
  endforeach
endforeach
