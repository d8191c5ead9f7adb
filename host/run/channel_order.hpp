#pragma once

#include "host/plan/plan.hpp"

namespace eegsweep::host {

/// The channels that every recording has, from the motor cortex outward, so that each prefix is a sensible
/// montage.
std::vector<std::string> channels_by_priority(const Study& study);

/// The parts of a study for which channels are chosen apart, in order: each fold, or a whole replay.
struct StudyPart {
  const Population* population;
  const Assignment* assignment;
  std::span<const Split> splits;
};
/// The study's configurations must share their window.
std::vector<StudyPart> parts_of(const Study& study);

/// For each part of a sweep of one configuration, its channels by falling Fisher ratio of their log power
/// over the span of its bands, on that part's training trials alone.
std::vector<std::vector<std::string>> channels_by_selection(Sweep sweep, kernels::Backend& backend,
                                                            const Resources& resources);

}  // namespace eegsweep::host
