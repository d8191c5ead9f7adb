#include "reports/document/colours.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace eegsweep::reports {

std::string colour_at(std::span<const Rgb> ramp, double share) {
  const double place = std::clamp(std::isnan(share) ? 0.5 : share, 0.0, 0.9999) * (ramp.size() - 1);
  const auto step = static_cast<std::size_t>(place);
  const auto part = [&](int c) {
    return std::lround(std::lerp(ramp[step][c], ramp[step + 1][c], place - step));
  };
  return fmt::format("#{:02x}{:02x}{:02x}", part(0), part(1), part(2));
}

void colour_bar(Svg& svg, double x, double top, double height, std::span<const Rgb> ramp,
                const std::array<std::string, 3>& low_high_label) {
  constexpr int kSteps = 32;
  for (int k = 0; k < kSteps; ++k)
    svg.box(x, top + height * k / kSteps, 12, height / kSteps + 0.5, colour_at(ramp, 1 - (k + 0.5) / kSteps));
  svg.text(x + 16, top + height - 4, low_high_label[0], "start");
  svg.text(x + 16, top + 4, low_high_label[1], "start");
  svg.text(x + kBarWidth - 24, top + height / 2, low_high_label[2], "middle", -90);
}

}  // namespace eegsweep::reports
