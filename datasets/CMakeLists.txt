# Whatever meets every sample is hot.
set(hot binary_file channel_names digest median recording resampling simulator text screening/.*
  "formats/(array|deflated_trials|delimited|edf|epoch_file_reader|mat_level5|signal_table|time_stamps|triggers|xdf_streams)")
list(JOIN hot | hot)
eegsweep_add_folder(eegsweep_datasets FOLDER datasets HOT ${hot} PRIVATE
  CURL::libcurl HDF5::HDF5 nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::Deflate PkgConfig::Matio PkgConfig::Utf8proc
  PkgConfig::XxHash PkgConfig::Zip pugixml::pugixml ZLIB::ZLIB)
