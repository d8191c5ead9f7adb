#pragma once

#include <filesystem>

namespace H5 {
class H5File;
}

namespace eegsweep::datasets {

/// Whether the files of an existing folder can be locked. On many clusters they cannot.
bool supports_locks_in(const std::filesystem::path& folder);

/// Opens an HDF5 file for reading, and locks it only where that is possible.
H5::H5File open_hdf5(const std::filesystem::path& path);

}  // namespace eegsweep::datasets
