#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "reports/document/charts.hpp"
#include "reports/document/colours.hpp"

namespace eegsweep::reports {
namespace {

/// Pixels for a distance of 1, and the head's radius in such distances.
constexpr double kUnit = 54, kRim = 1.25;

/// The smoothest surface through the electrodes' values that fades to zero far from them: kriging with a
/// Matérn kernel of order 3/2.
class ScalpSurface {
 public:
  explicit ScalpSurface(const ScalpMap& map) : electrodes_(map.electrodes), weights_(electrodes_.size()) {
    const std::size_t n = electrodes_.size();
    std::vector<std::vector<double>> system(n);
    for (std::size_t i = 0; i < n; ++i) {
      for (const ScalpMap::Electrode& other : electrodes_)
        system[i].push_back(kernel(electrodes_[i], other.x, other.y));
      // Two electrodes may share a place.
      system[i][i] += 1e-3;
      weights_[i] = electrodes_[i].value;
    }
    // Gauss-Jordan elimination, which needs no pivoting on a positive definite matrix.
    for (std::size_t pivot = 0; pivot < n; ++pivot) {
      for (std::size_t i = 0; i < n; ++i) {
        const double factor = i == pivot ? 0 : system[i][pivot] / system[pivot][pivot];
        for (std::size_t j = pivot; j < n; ++j) system[i][j] -= factor * system[pivot][j];
        weights_[i] -= factor * weights_[pivot];
      }
    }
    for (std::size_t i = 0; i < n; ++i) weights_[i] /= system[i][i];
  }

  double operator()(double x, double y) const {
    double sum = 0;
    for (std::size_t i = 0; i < weights_.size(); ++i) sum += weights_[i] * kernel(electrodes_[i], x, y);
    return sum;
  }

 private:
  static double kernel(const ScalpMap::Electrode& electrode, double x, double y) {
    constexpr double kLength = 0.2;
    const double dx = electrode.x - x, dy = electrode.y - y,
                 distance = std::sqrt(dx * dx + dy * dy) / kLength;
    return (1 + distance) * std::exp(-distance);
  }

  const std::vector<ScalpMap::Electrode>& electrodes_;
  std::vector<double> weights_;
};

/// A square grid over the head, whose outermost nodes lie below every level so that contours close.
class ContourGrid {
 public:
  explicit ContourGrid(const ScalpSurface& surface) : values_(kNodes * kNodes, kOutside) {
    for (int row = 1; row + 1 < kNodes; ++row) {
      for (int column = 1; column + 1 < kNodes; ++column)
        values_[row * kNodes + column] = surface(position(column), -position(row));
    }
  }

  /// An SVG path around all that is farther from zero than `level`, on its side, by marching squares.
  std::string outline(double level) const {
    std::map<Edge, Edge> next = segments(level);
    std::string path;
    while (!next.empty()) {
      char command = 'M';
      for (auto at = next.begin(); at != next.end(); command = ' ') {
        const auto [inner, outer] = at->first;
        const double share =
            values_[outer] == kOutside ? 0 : (level - values_[inner]) / (values_[outer] - values_[inner]);
        const auto between = [&](int from, int to) {
          return kUnit * std::lerp(position(from), position(to), share);
        };
        // What lies beyond the head is pulled onto its rim.
        const double x = between(inner % kNodes, outer % kNodes), y = between(inner / kNodes, outer / kNodes),
                     pull = std::min(1.0, kRim * kUnit / std::hypot(x, y));
        path += fmt::format("{}{:.1f} {:.1f}", command, pull * x, pull * y);
        const Edge following = at->second;
        next.erase(at);
        at = next.find(following);
      }
      path += 'Z';
    }
    return path;
  }

 private:
  /// From a node inside the contour to its neighbour outside.
  using Edge = std::pair<int, int>;
  static constexpr int kNodes = 39;
  static constexpr double kOutside = HUGE_VAL;

  static double position(int node) { return kRim * ((node - 1) * 2.0 / (kNodes - 3) - 1); }

  /// For each edge where the contour enters a cell, the edge where it leaves.
  std::map<Edge, Edge> segments(double level) const {
    const auto is_inside = [&](int node) { return values_[node] != kOutside && values_[node] / level > 1; };
    std::map<Edge, Edge> next;
    for (int cell = 0; cell < kNodes * (kNodes - 1); ++cell) {
      if (cell % kNodes == kNodes - 1) continue;
      const std::array corners{cell, cell + 1, cell + kNodes + 1, cell + kNodes};
      const auto corner = [&](int k) { return corners[k % 4]; };
      for (int k = 0; k < 4; ++k) {
        if (is_inside(corner(k)) || !is_inside(corner(k + 1))) continue;
        int last = k + 1;
        while (is_inside(corner(last + 1))) ++last;
        next[{corner(k + 1), corner(k)}] = {corner(last), corner(last + 1)};
      }
    }
    return next;
  }

  std::vector<double> values_;
};

void draw_head(Svg& svg, const ScalpMap& map, double centre_x, double centre_y) {
  constexpr int kLevels = 14;
  double largest = 0;
  for (const ScalpMap::Electrode& electrode : map.electrodes)
    largest = std::max(largest, std::abs(electrode.value));
  const ContourGrid grid{ScalpSurface(map)};
  svg.add(fmt::format(R"svg(<g transform="translate({} {})"><circle r="{}" fill="{}"/>)svg", centre_x,
                      centre_y, kRim * kUnit, colour_at(kDiverging, 0.5)));
  for (int level = 1; level <= kLevels && largest > 0; ++level) {
    for (const double side : {-1.0 / kLevels, 1.0 / kLevels})
      svg.add(fmt::format(R"(<path d="{}" fill="{}"/>)", grid.outline(side * (level - 0.5) * largest),
                          colour_at(kDiverging, (1 + side * level) / 2)));
  }
  svg.add(fmt::format(
      R"(<g fill="none" stroke="#333" stroke-width="2"><circle r="{0}"/><path d="M0 -{0}m-9 1l9-10 9 10"/></g>)",
      kRim * kUnit));
  for (const ScalpMap::Electrode& electrode : map.electrodes)
    svg.add(fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="1.2"/>)", electrode.x * kUnit,
                        -electrode.y * kUnit));
  svg.add("</g>");
  svg.text(centre_x, centre_y + kRim * kUnit + 14, map.title);
}

}  // namespace

std::string draw(const std::vector<ScalpMap>& maps) {
  constexpr double kCell = 150;
  Svg svg;
  for (std::size_t k = 0; k < maps.size(); ++k) draw_head(svg, maps[k], kCell * (k + 0.5), 84);
  colour_bar(svg, kCell * maps.size() + 10, 16, 136, kDiverging, {"-1", "+1", "relative weight"});
  return svg.finish(kCell * maps.size() + kBarWidth, 180);
}

}  // namespace eegsweep::reports
