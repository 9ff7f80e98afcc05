sets = {'portable': ['-DDMM_LANES=2']}
if get_option('one_lane')
  sets = {'portable': ['-DDMM_LANES=1']}
elif host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
  foreach set, flags : {
    'avx2': ['-DDMM_LANES=4', '-mavx2', '-mfma'],
    'avx512': ['-DDMM_LANES=8', '-mavx512f', '-mavx512dq', '-mfma'],
  }
    if cc.has_multi_arguments(flags)
      sets += {set: flags}
      module_c_args += '-DDMM_HAVE_' + set.to_upper()
    endif
  endforeach
endif

# For each C file, its builds for all the sets.
loops = {}
foreach name : ['scan', 'mixture', 'trial', 'batches', 'groups', 'tails', 'prior', 'gaussians']
  builds = []
  foreach set, flags : sets
    builds += static_library(
      name + '_' + set, name + '.c',
      c_args: flags + small_frames + ['-DDMM_SET=' + set]
        + cc.get_supported_arguments('-ffp-contract=fast'),
      include_directories: headers,
      gnu_symbol_visibility: 'hidden',
      pic: true,
    )
  endforeach
  loops += {name: builds}
endforeach
