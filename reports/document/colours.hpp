#pragma once

#include <array>
#include <span>

#include "reports/document/svg.hpp"

namespace eegsweep::reports {

using Rgb = std::array<double, 3>;

/// Lightness rises steadily along the first; the second runs from blue through white to orange.
constexpr Rgb kSequential[] = {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}};
constexpr Rgb kDiverging[] = {{0, 70, 130}, {86, 170, 225}, {250, 250, 250}, {240, 165, 70}, {170, 60, 0}};

/// For a share from 0 to 1, as "#rrggbb".
std::string colour_at(std::span<const Rgb> ramp, double share);

constexpr double kBarWidth = 88;

/// The ramp's legend, `kBarWidth` wide.
void colour_bar(Svg& svg, double x, double top, double height, std::span<const Rgb> ramp,
                const std::array<std::string, 3>& low_high_label);

}  // namespace eegsweep::reports
