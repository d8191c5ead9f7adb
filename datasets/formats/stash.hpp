#pragma once

#include "datasets/binary_file.hpp"

namespace eegsweep::datasets {

// What is costly to decode is decoded once, and kept in a temporary file rather than in memory. One nameless
// file serves all recordings, and goes with the last of them.

/// The content of a gzip file.
BinaryFile stash_unpacked(const BinaryFile& packed);

/// For `Recording::open`. `values` holds sample after sample, each with one value for each calibration.
RecordLayout stash_samples(const std::filesystem::path& source, std::span<const double> values,
                           std::span<const Calibration> calibrations);

}  // namespace eegsweep::datasets
