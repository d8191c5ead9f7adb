#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// Every channel's values at a few positions, picked up while the samples go by.
class Excerpt {
 public:
  /// The positions may come in any order.
  Excerpt(const std::vector<Index>& positions, Index channels);

  /// Each channel's pieces must follow each other.
  void add(int channel, Index first, std::span<const double> values);
  /// In the order of the positions.
  std::span<const double> of(int channel) const {
    return std::span(values_).subspan(channel * taps_.size(), taps_.size());
  }

 private:
  /// Each position with its place, ascending.
  std::vector<std::pair<Index, Index>> taps_;
  std::vector<std::size_t> next_;
  std::vector<double> values_;
};

}  // namespace eegsweep::datasets
