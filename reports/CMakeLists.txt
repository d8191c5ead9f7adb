eegsweep_add_folder(eegsweep_reports FOLDER reports
  USES eegsweep_datasets eegsweep_kernels
  PRIVATE Boost::headers HDF5::HDF5 nlohmann_json::nlohmann_json PkgConfig::Deflate SQLite::SQLite3 TBB::tbb)

# The manual's bibliography is compiled in, so that a report lists the same references.
file(READ ${PROJECT_SOURCE_DIR}/docs/bibliography.md page)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/bibliography.md)
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/only-reports/bibliography.inc CONTENT "R\"page(@page@)page\"" @ONLY)
