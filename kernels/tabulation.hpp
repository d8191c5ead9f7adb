#pragma once

// From a back end's matrices to tables of features.

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// Throws unless each problem finds all its rows within each part.
void check_parts(const Folds& folds, std::span<const FeatureColumns> parts);

/// `FoldTables::tabulate` into main memory.
Tables tabulate_on_host(Backend& backend, const Folds& folds, std::span<const FeatureColumns> parts,
                        std::vector<double>& floors);

}  // namespace eegsweep::kernels
