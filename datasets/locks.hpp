#pragma once

#include <filesystem>

namespace H5 {
class H5File;
}

namespace eegsweep::datasets {

/// Whether the file system of an existing file or folder grants locks. Those of many clusters do not.
bool supports_locks(const std::filesystem::path& path);

/// Opens an HDF5 file with one of the `H5F_ACC` flags, and locks it only where that is possible.
H5::H5File open_hdf5(const std::filesystem::path& path, unsigned flags);

}  // namespace eegsweep::datasets
