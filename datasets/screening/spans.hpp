#pragma once

// Stretches of a recording's axis.

#include <algorithm>

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Sorted and disjoint, as the functions below need them.
std::vector<Segment> merged(std::vector<Segment> spans);

inline auto first_ending_after(const std::vector<Segment>& spans, Index sample) {
  return std::ranges::upper_bound(spans, sample, {},
                                  [](const Segment& span) { return span.first + span.samples; });
}

inline bool overlaps(const std::vector<Segment>& spans, Index first, Index end) {
  const auto span = first_ending_after(spans, first);
  return span != spans.end() && span->first < end;
}

/// What two such lists have in common.
std::vector<Segment> intersection(const std::vector<Segment>& some, const std::vector<Segment>& others);

/// The samples of a window around an event, as far as they lie in its segment.
Segment span_of(const Recording& recording, const Event& event, Window window);

}  // namespace eegsweep::datasets
