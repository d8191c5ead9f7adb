#pragma once

#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

/// A recording as the sweep will use it: identified, screened and resampled.
struct Source {
  datasets::Recording recording;
  datasets::Screening screening;
};

/// In the order of their file names. A file that holds several sessions gives one for each.
std::vector<Source> open_sources(const DataSpec& data);

/// The pattern's first group if it has one, and else its whole match. Refuses a malformed pattern, which
/// is the value of `key`.
std::optional<std::string> first_match(const std::string& text, const std::string& pattern, const char* key,
                                       const Origins& origins);

}  // namespace eegsweep::host
