file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(eegsweep_reports STATIC ${sources})
eegsweep_folder(eegsweep_reports reports)
target_link_libraries(eegsweep_reports PRIVATE Boost::headers Eigen3::Eigen fmt::fmt HDF5::HDF5 nlohmann_json::nlohmann_json SQLite::SQLite3)
