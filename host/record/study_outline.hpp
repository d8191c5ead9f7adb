#pragma once

#include "host/plan/shares.hpp"
#include "host/record/work_keys.hpp"
#include "reports/store/outline.hpp"

namespace eegsweep::host {

/// The columns and the rows of a shard's share of the study. An evaluation's `number` is its assignment's.
reports::Outline outline_of(const Study& study, const Share& share, const WorkKeys& keys,
                            std::map<std::string, std::string> provenance);

/// Leaves only the share in the backlog, and returns what tells it how much of that the outline's rows still
/// lack. All its arguments must outlive the result.
reports::OnLack note_lacks_in(Backlog& backlog, const Study& study, const Share& share,
                              const reports::Outline& outline);

}  // namespace eegsweep::host
