#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

namespace eegsweep::datasets {

/// On the unit sphere: x to the right ear, y to the nose, z to the vertex. Fpz, T7, Oz and T8 lie on the
/// equator.
using Position = std::array<double, 3>;

struct Electrode {
  std::string name;
  Position position;
};

/// The electrodes of the 10-5 system (Oostenveld & Praamstra 2001), computed from its geometry. Every
/// prefix of the list is a sensible motor-imagery montage: C3, C4 and Cz come first, then the rest of
/// the 10-20, 10-10 and 10-5 systems, each from the hand areas outwards.
const std::vector<Electrode>& ten_five_electrodes();

/// The electrode of that name in any spelling, or null.
const Electrode* find_electrode(std::string_view name);

/// The channel sets that every sweep knows.
const std::map<std::string, std::vector<std::string>>& built_in_channel_sets();

/// The straight distance between two positions.
double distance(const Position& a, const Position& b);

}  // namespace eegsweep::datasets
