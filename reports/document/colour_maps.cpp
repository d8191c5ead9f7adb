#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <span>

#include "reports/document/charts.hpp"
#include "reports/document/svg.hpp"

namespace eegsweep::reports {
namespace {

using Rgb = std::array<double, 3>;

/// Lightness rises steadily along the first; the second runs from blue through white to orange.
constexpr Rgb kSequential[] = {{68, 1, 84}, {59, 82, 139}, {33, 145, 140}, {94, 201, 98}, {253, 231, 37}};
constexpr Rgb kDiverging[] = {{0, 70, 130}, {86, 170, 225}, {250, 250, 250}, {240, 165, 70}, {170, 60, 0}};

std::string colour_at(std::span<const Rgb> ramp, double share) {
  const double place = std::clamp(std::isnan(share) ? 0.5 : share, 0.0, 0.9999) * (ramp.size() - 1);
  const auto step = static_cast<std::size_t>(place);
  const auto part = [&](int c) {
    return std::lround(std::lerp(ramp[step][c], ramp[step + 1][c], place - step));
  };
  return fmt::format("#{:02x}{:02x}{:02x}", part(0), part(1), part(2));
}

constexpr double kBarWidth = 88;

void colour_bar(Svg& svg, double x, double top, double height, std::span<const Rgb> ramp,
                const std::array<std::string, 3>& low_high_label) {
  constexpr int kSteps = 32;
  for (int k = 0; k < kSteps; ++k)
    svg.box(x, top + height * k / kSteps, 12, height / kSteps + 0.5, colour_at(ramp, 1 - (k + 0.5) / kSteps));
  svg.text(x + 16, top + height - 4, low_high_label[0], "start");
  svg.text(x + 16, top + 4, low_high_label[1], "start");
  svg.text(x + kBarWidth - 24, top + height / 2, low_high_label[2], "middle", -90);
}

/// Shepard's interpolation, or NaN far from every electrode.
double value_between(const ScalpMap& map, double x, double y) {
  double sum = 0, weights = 0, nearest = INFINITY;
  for (const ScalpMap::Electrode& electrode : map.electrodes) {
    const double squared = std::pow(electrode.x - x, 2) + std::pow(electrode.y - y, 2),
                 weight = std::pow(squared + 0.02, -3);
    nearest = std::min(nearest, squared);
    sum += weight * electrode.value;
    weights += weight;
  }
  return nearest < 0.11 ? sum / weights : NAN;
}

void draw_head(Svg& svg, const ScalpMap& map, double centre_x, double centre_y) {
  constexpr double kUnit = 54, kRim = 1.25, kPixel = 3;
  double largest = 0;
  for (const ScalpMap::Electrode& electrode : map.electrodes)
    largest = std::max(largest, std::abs(electrode.value));
  svg.add(R"(<g shape-rendering="crispEdges">)");
  constexpr int kReach = static_cast<int>(kRim * kUnit / kPixel) + 1;
  for (int row = -kReach; row <= kReach; ++row) {
    for (int column = -kReach; column <= kReach; ++column) {
      const double x = column * kPixel / kUnit, y = row * kPixel / kUnit,
                   value = std::hypot(x, y) < kRim ? value_between(map, x, y) : NAN;
      if (!std::isnan(value))
        svg.box(centre_x + x * kUnit - kPixel / 2, centre_y - y * kUnit - kPixel / 2, kPixel, kPixel,
                colour_at(kDiverging, (value / largest + 1) / 2));
    }
  }
  svg.add(fmt::format(
      R"(</g><g fill="none" stroke="#333" stroke-width="2"><circle cx="{0}" cy="{1}" r="{2}"/><path d="M{0} {3}m-9 1l9-10 9 10"/></g>)",
      centre_x, centre_y, kRim * kUnit, centre_y - kRim * kUnit));
  for (const ScalpMap::Electrode& electrode : map.electrodes)
    svg.add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="1.2"/>)", centre_x + electrode.x * kUnit,
                        centre_y - electrode.y * kUnit));
  svg.text(centre_x, centre_y + kRim * kUnit + 14, map.title);
}

}  // namespace

std::string draw(const HeatMap& map) {
  const double columns = std::ssize(map.columns), rows = std::ssize(map.rows),
               widest = Svg::widest_of(map.columns);
  const double width = std::clamp(720 / columns, 15.0, columns > 4 ? 38.0 : 80.0),
               height = std::clamp(420 / rows, 15.0, rows > 4 ? 26.0 : 160 / rows);
  const double left = Svg::widest_of(map.rows) + 34, top = 10, right = left + width * columns,
               bottom = top + height * rows;
  double least = HUGE_VAL, most = -HUGE_VAL;
  for (const double value : map.values)
    std::tie(least, most) = std::pair(std::fmin(least, value), std::fmax(most, value));
  if (map.range) std::tie(least, most) = *map.range;
  const auto number = [&](double value) { return fmt::format("{:.{}f}", value, map.decimals); };
  Svg svg;
  for (std::size_t k = 0; k < map.values.size(); ++k) {
    if (std::isnan(map.values[k])) continue;
    const std::size_t row = k / map.columns.size(), column = k % map.columns.size();
    const double x = left + width * column, y = top + height * row,
                 share = (map.values[k] - least) / (most - least);
    svg.box(x, y, width - 1, height - 1, colour_at(kSequential, share));
    if (Svg::width_of(number(most)) < width - 2)
      svg.text(x + width / 2, y + height / 2, number(map.values[k]), "middle", 0,
               share > 0.55 ? "#000" : "#fff");
  }
  const bool upright = widest + 4 > width;
  for (std::size_t c = 0; c < map.columns.size(); ++c)
    svg.text(left + width * (c + 0.5), bottom + (upright ? 4 : 11), map.columns[c],
             upright ? "end" : "middle", upright ? -90 : 0);
  for (std::size_t r = 0; r < map.rows.size(); ++r)
    svg.text(left - 6, top + height * (r + 0.5), map.rows[r], "end");
  const double below = bottom + (upright ? widest + 18 : 31);
  svg.text((left + right) / 2, below, map.x_label);
  svg.text(11, (top + bottom) / 2, map.y_label, "middle", -90);
  colour_bar(svg, right + 12, top, bottom - top, kSequential, {number(least), number(most), map.value_label});
  return svg.finish(right + kBarWidth, below + 14);
}

std::string draw(const std::vector<ScalpMap>& maps) {
  constexpr double kCell = 150;
  Svg svg;
  for (std::size_t k = 0; k < maps.size(); ++k) draw_head(svg, maps[k], kCell * (k + 0.5), 84);
  colour_bar(svg, kCell * maps.size() + 10, 16, 136, kDiverging, {"-1", "+1", "relative weight"});
  return svg.finish(kCell * maps.size() + kBarWidth, 180);
}

}  // namespace eegsweep::reports
