#pragma once

// The trials and folds of a sweep, as files for a model that runs elsewhere.

#include "host/compute/workspace.hpp"

namespace eegsweep::host {

/// The first configuration with the key `predictions`, or else the first of all.
int configuration_to_export(const Study& study);

/// Writes folds.csv, and for each session an epoch file of its trials as that configuration filters, cuts,
/// re-references and aligns them. Returns the number of folds.
Index write_folds(const Study& study, int configuration, Workspace& workspace,
                  const std::filesystem::path& folder);

}  // namespace eegsweep::host
