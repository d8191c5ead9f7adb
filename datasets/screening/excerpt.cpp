#include "datasets/screening/excerpt.hpp"

#include <algorithm>
#include <cmath>

namespace eegsweep::datasets {

Excerpt::Excerpt(const std::vector<Index>& positions, Index channels)
    : next_(channels), values_(channels * positions.size(), NAN) {
  for (const Index position : positions) taps_.emplace_back(position, std::ssize(taps_));
  std::ranges::sort(taps_);
}

void Excerpt::add(int channel, Index first, std::span<const double> values) {
  double* own = values_.data() + channel * taps_.size();
  std::size_t next = next_[channel];
  for (const Index end = first + std::ssize(values); next < taps_.size() && taps_[next].first < end; ++next)
    own[taps_[next].second] = values[taps_[next].first - first];
  next_[channel] = next;
}

}  // namespace eegsweep::datasets
