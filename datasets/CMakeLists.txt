add_library(eegsweep_datasets STATIC
  channel_names.cpp
  edf.cpp
  edf_header.cpp
  epoch_file_reader.cpp
  epoch_file_writer.cpp
  montage.cpp
  recording.cpp
  simulator.cpp
  text.cpp)
eegsweep_folder(eegsweep_datasets datasets)
target_link_libraries(eegsweep_datasets PRIVATE Eigen3::Eigen fmt::fmt HDF5::HDF5)
