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

double median_of(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return 0;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace eegsweep::datasets
