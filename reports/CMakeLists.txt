eegsweep_add_folder(eegsweep_reports FOLDER reports HOT "store/(scores|table)|analysis/(contest|importance|lead_tests|standings|trial_noise)|document/scalp_maps"
  USES eegsweep_datasets PRIVATE Boost::headers HDF5::HDF5 nlohmann_json::nlohmann_json SQLite::SQLite3)
