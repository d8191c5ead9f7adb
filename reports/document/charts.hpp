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

struct Series {
  std::string name;
  std::vector<Point> points = {};
};

struct Chart {
  enum class Style : std::uint8_t { dots, lines, bars };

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
};

std::string draw(const Chart& chart);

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
