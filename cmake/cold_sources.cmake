# The sources that a release compiles at -Og, in half the time. They parse the command line and the sweep file, or
# hold tables. Nothing belongs here whose work grows with the samples, trials, folds or rows.
set(EEGSWEEP_COLD_SOURCES
  host/cli/check_command.cpp
  host/cli/command_line.cpp
  host/cli/complexity_command.cpp
  host/cli/cost_meter.cpp
  host/cli/fetch_command.cpp
  host/cli/folds_command.cpp
  host/cli/gpu_report_command.cpp
  host/cli/import_command.cpp
  host/cli/init_command.cpp
  host/cli/inspect_command.cpp
  host/cli/main.cpp
  host/cli/methods_command.cpp
  host/cli/model_commands.cpp
  host/cli/progress_bar.cpp
  host/cli/reproduce_command.cpp
  host/cli/run_command.cpp
  host/cli/scaling_command.cpp
  host/cli/selftest_command.cpp
  host/cli/show_findings.cpp
  host/cli/simulate_command.cpp
  host/methods/catalogue.cpp
  host/methods/families.cpp
  host/methods/registry.cpp
  host/methods/shared_keys.cpp
  host/reproduce/data_folder.cpp
  host/reproduce/paper.cpp
  host/reproduce/paper_figures.cpp
  host/sweep/data_table.cpp
  host/sweep/resolved_text.cpp
  host/sweep/sweep_file.cpp
  host/sweep/toml_reader.cpp
  reports/complexity_report.cpp
  reports/scaling_report.cpp)

list(TRANSFORM EEGSWEEP_COLD_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/)
foreach(source IN LISTS EEGSWEEP_COLD_SOURCES)
  if(NOT EXISTS ${source})
    message(FATAL_ERROR "cmake/cold_sources.cmake lists ${source}, which does not exist")
  endif()
endforeach()
