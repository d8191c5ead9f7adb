#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/document/svg.hpp"

namespace eegsweep::reports {

std::string draw(RankDiagram diagram) {
  constexpr double kAxis = 54, kLength = 420, kBarStep = 7, kReach = 14;
  constexpr const char* kInk = "#333";
  auto& methods = diagram.methods;
  std::ranges::sort(methods);
  const std::size_t count = methods.size(), on_left = (count + 1) / 2;
  std::vector<std::string> labels;
  labels.reserve(count);
  for (const auto& [rank, name] : methods)
    labels.push_back(fmt::format("{} ({:.2f})", cut_short(name, 36), rank));
  const double left = Svg::widest_of(labels) + 2 * kReach,
               unit = kLength / std::max(count - 1.0, diagram.critical_difference);
  const auto x_of = [&](double rank) { return left + (rank - 1) * unit; };

  Svg svg;
  svg.line(left, 22, x_of(1 + diagram.critical_difference), 22, kInk);
  for (const double x : {left, x_of(1 + diagram.critical_difference)}) svg.line(x, 18, x, 26, kInk);
  svg.text(left, 9, fmt::format("critical difference {:.2f}", diagram.critical_difference), "start");
  svg.line(left, kAxis, x_of(count), kAxis, kInk);
  for (std::size_t rank = 1; rank <= count; rank += 1 + count / 18) {
    svg.line(x_of(rank), kAxis - 5, x_of(rank), kAxis, kInk);
    svg.text(x_of(rank), kAxis - 14, std::to_string(rank));
  }
  // Each longest stretch of methods that lie within the critical difference.
  double y = kAxis + kBarStep;
  for (std::size_t first = 0, last = 0; first < count; ++first) {
    const std::size_t before = last = std::max(last, first);
    while (last + 1 < count && methods[last + 1].first - methods[first].first < diagram.critical_difference)
      ++last;
    if (last == before) continue;
    svg.box(x_of(methods[first].first) - 3, y, (methods[last].first - methods[first].first) * unit + 6, 3.5,
            "#0072b2");
    y += kBarStep;
  }
  for (std::size_t k = 0; k < count; ++k) {
    const bool is_left = k < on_left;
    const double x = x_of(methods[k].first), row = y + 10 + Svg::kLineHeight * (is_left ? k : count - 1 - k),
                 end = is_left ? left - kReach : x_of(count) + kReach;
    svg.line(x, kAxis, x, row, kInk);
    svg.line(x, row, end, row, kInk);
    svg.text(end + (is_left ? -4 : 4), row, labels[k], is_left ? "end" : "start");
  }
  return svg.finish(2 * left + kLength, y + 6 + Svg::kLineHeight * on_left);
}

}  // namespace eegsweep::reports
