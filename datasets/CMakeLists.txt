file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(eegsweep_datasets STATIC ${sources})
eegsweep_folder(eegsweep_datasets datasets)
eegsweep_compile_by_folder(eegsweep_datasets)
target_link_libraries(eegsweep_datasets PRIVATE
  CURL::libcurl Eigen3::Eigen fmt::fmt HDF5::HDF5 nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::Matio PkgConfig::Utf8proc
  PkgConfig::XxHash PkgConfig::Zip pugixml::pugixml ZLIB::ZLIB)
