#pragma once

#include "host/sweep/toml_reader.hpp"

namespace eegsweep::host {

/// Reads the [data] table of the sweep file at `path`, and fills in what its preset knows.
DataSpec read_data(const TomlReader& reader, const toml::table& table, const std::filesystem::path& path);

}  // namespace eegsweep::host
