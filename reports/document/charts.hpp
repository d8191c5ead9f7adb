#pragma once

// Each gives an SVG document, in colours that colour-blind readers can tell apart.

#include <cmath>
#include <optional>
#include <string>
#include <vector>

namespace eegsweep::reports {

struct Point {
  double x, y;
  /// An interval along x in a chart of rows, and else along y.
  double low = NAN, high = NAN;
};

/// The same with its value and interval multiplied, as from a fraction to percent. The value is y.
inline Point scaled(Point point, double factor) {
  return {point.x, factor * point.y, factor * point.low, factor * point.high};
}

struct Series {
  std::string name;
  std::vector<Point> points = {};
};

struct Chart {
  enum class Style : std::uint8_t {
    dots,
    lines,
    bars,
    /// Lines without markers, and intervals as a shaded band.
    curves
  };

  /// With their units.
  std::string x_label, y_label;
  std::vector<Series> series = {};
  Style style = Style::dots;
  bool log_x = false, log_y = false;
  /// If there are any, a point's y is its place among them, from the top.
  std::vector<std::string> rows = {};
  /// A dashed line at this x, and its name.
  std::optional<std::pair<double, std::string>> mark = {};
  /// Gives both axes one range, and draws y = x.
  bool diagonal = false;
  /// Joined by a dashed line, as a Pareto front is.
  std::vector<Point> front = {};
  /// Values that the y axis must reach, so that several charts can share it.
  std::vector<double> y_reach = {};
  /// Of the area inside the axes, in pixels.
  double width = 380, height = 270;
};

std::string draw(const Chart& chart);

/// A critical-difference diagram (Demšar 2006): bars join the methods whose mean ranks are closer than that.
struct RankDiagram {
  /// Mean ranks and names.
  std::vector<std::pair<double, std::string>> methods;
  double critical_difference;
};

std::string draw(RankDiagram diagram);

struct HeatMap {
  std::string x_label, y_label, value_label;
  /// The rows run from the top.
  std::vector<std::string> columns, rows;
  /// Row after row; NaN for an empty cell.
  std::vector<double> values;
  int decimals = 1;
  /// Of the colours; by default that of the values.
  std::optional<std::pair<double, double>> range = {};
};

std::string draw(const HeatMap& map);

struct ScalpMap {
  struct Electrode {
    /// Seen from above with the nose up. The circle through Fpz, T7, Oz and T8 has radius 1.
    double x, y, value;
  };

  std::string title;
  std::vector<Electrode> electrodes;
};

/// Side by side, each scaled to its own largest magnitude.
std::string draw(const std::vector<ScalpMap>& maps);

}  // namespace eegsweep::reports
