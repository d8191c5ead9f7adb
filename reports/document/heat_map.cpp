#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/document/colours.hpp"
#include "reports/document/svg.hpp"

namespace eegsweep::reports {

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

}  // namespace eegsweep::reports
