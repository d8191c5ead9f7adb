#pragma once

#include "host/sweep/sweep.hpp"

namespace eegsweep::host {

constexpr int kMaxConfigurations = 1'000'000;

/// One value that a sweep file lists for a key.
struct AxisPoint {
  Value value;
  /// Zero for a default.
  int line = 0;
};

using Axis = std::vector<AxisPoint>;
using Axes = std::map<std::string, Axis>;

/// One [[method]] table.
struct MethodRequest {
  std::string name;
  /// The built-in method that it starts from.
  std::string base;
  Axes axes;
  Location location;
  /// Whether its table names a whole family, whose keys need not suit every member.
  bool is_of_family = false;
};

/// The sweep file's lists of values, before their product is taken.
struct Grid {
  /// They are taken out of every channel set.
  std::vector<std::string> excluded_channels;
  Axes shared;
  std::vector<MethodRequest> methods;
  std::map<std::string, ChannelSet> channel_sets;
  std::map<std::string, std::vector<Interval>> banks;
};

std::string short_hash(const std::string& text);
/// Of everything that decides the result, less the values that are fallbacks.
std::string hash_of(const Configuration& configuration);

/// Fills the sweep's configurations, without repeats, and its remarks.
void expand_grid(const Grid& grid, Sweep& sweep);

}  // namespace eegsweep::host
