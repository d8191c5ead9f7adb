eegsweep_add_folder(eegsweep_datasets FOLDER datasets PRIVATE
  CURL::libcurl HDF5::HDF5 Iconv::Iconv nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::Deflate Matio::matio
  PkgConfig::Utf8proc PkgConfig::XxHash PkgConfig::Zip pugixml::pugixml ZLIB::ZLIB)
