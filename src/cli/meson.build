cli11_dep = dependency('CLI11', include_type: 'system')
json_dep = dependency('nlohmann_json', include_type: 'system')
cli_options = ['optimization=1']  # The solver does the work.

# No loop here runs over pixels, and CLI11 is slow to optimise.
cli_lib = static_library(
  'mlbpgd-cli',
  'command_line.cpp',
  'console.cpp',
  'interrupt.cpp',
  'plot.cpp',
  'report.cpp',
  'session.cpp',
  'solver_flags.cpp',
  'values.cpp',
  dependencies: [
    internal_dep,
    io_dep,
    job_dep,
    cli11_dep,
    json_dep,
  ],
  cpp_args: batch_args,
  override_options: batch_options + ['optimization=g'],
)
# The library is linked in, so that the installed program runs from any prefix.
cli_dep = declare_dependency(link_with: cli_lib, dependencies: [job_dep, internal_dep, io_dep])

program_sources = files(
  'auto_psf.cpp',
  'axis_names.cpp',
  'batch.cpp',
  'companion.cpp',
  'cone_input.cpp',
  'cone_job.cpp',
  'cone_project.cpp',
  'deconvolve.cpp',
  'frame_job.cpp',
  'frame_planner.cpp',
  'frame_solver.cpp',
  'frames.cpp',
  'gaussian.cpp',
  'job_notes.cpp',
  'job_output.cpp',
  'lettering.cpp',
  'main.cpp',
  'optics_flags.cpp',
  'ordered_work.cpp',
  'pixel_sizes.cpp',
  'part_record.cpp',
  'preview.cpp',
  'project.cpp',
  'psf.cpp',
  'psf_maker.cpp',
  'reconstruct.cpp',
  'resume_record.cpp',
  'scan_flags.cpp',
  'sinograms.cpp',
  'volume_job.cpp',
)
program = executable(
  'mlbpgd',
  program_sources,
  dependencies: [cli_dep, dependency('threads')],
  cpp_args: batch_args,
  override_options: batch_options + cli_options,
  install: true,
)
programs = [program]
if have_design
  programs += executable(
    'mlbpgd-design',
    'candidate_table.cpp',
    'design.cpp',
    dependencies: [design_internal_dep, cli_dep],
    cpp_args: batch_args,
    override_options: batch_options + cli_options,
    install: true,
  )
endif
