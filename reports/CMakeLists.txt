add_library(eegsweep_reports STATIC
  comparison.cpp
  hdf5_arrays.cpp
  result_store.cpp
  scores.cpp
  summary.cpp
  table.cpp)
eegsweep_folder(eegsweep_reports reports)
target_link_libraries(eegsweep_reports PRIVATE fmt::fmt HDF5::HDF5)
