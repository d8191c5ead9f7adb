#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "reports/document/charts.hpp"
#include "reports/document/svg.hpp"

namespace eegsweep::reports {
namespace {

/// Okabe and Ito's, less the yellow that white paper swallows.
constexpr std::array kSeriesColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                    "#e69f00", "#56b4e9", "#000000"};
constexpr std::array kMarkerPaths{"m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
                                  "m-3.5-3.5h7v7h-7z",
                                  "m0-5l4.5 8h-9z",
                                  "m0-5l5 5-5 5-5-5z",
                                  "m0 5l4.5-8h-9z",
                                  "m-1.5-5h3v3.5h3.5v3h-3.5v3.5h-3v-3.5h-3.5v-3h3.5z"};

/// From values to pixels, with round ticks.
class Scale {
 public:
  Scale(std::vector<double> values, bool logarithmic) : logarithmic_(logarithmic) {
    std::erase_if(values, [&](double value) { return !std::isfinite(warped(value)); });
    if (values.empty()) values = {1};
    const auto [least, most] = std::ranges::minmax(values);
    const double margin = most > least ? 0.04 * (warped(most) - warped(least)) : 0.5;
    low_ = least == 0 ? 0 : warped(least) - margin;
    high_ = warped(most) + margin;
  }

  void place(double from, double to) { std::tie(from_, to_) = std::tie(from, to); }
  double operator()(double value) const {
    return from_ + (warped(value) - low_) / (high_ - low_) * (to_ - from_);
  }

  std::vector<double> ticks() const {
    std::vector<double> values;
    if (logarithmic_ && high_ - low_ > 0.7) {
      for (int power = static_cast<int>(std::floor(low_)); power <= high_; ++power) {
        for (const int digit : high_ - low_ > 2.6 ? std::vector{1} : std::vector{1, 2, 5})
          values.push_back(digit * std::pow(10.0, power));
      }
    } else {
      const double low = logarithmic_ ? std::pow(10, low_) : low_,
                   high = logarithmic_ ? std::pow(10, high_) : high_;
      const double unit = std::pow(10, std::floor(std::log10((high - low) / 6))),
                   share = (high - low) / 6 / unit;
      const double step = unit * (share > 5 ? 10 : share > 2 ? 5 : share > 1 ? 2 : 1);
      for (auto k = static_cast<long>(std::floor(low / step)); k * step <= high; ++k)
        values.push_back(k * step);
    }
    std::erase_if(values, [&](double value) { return !(warped(value) >= low_ && warped(value) <= high_); });
    return values;
  }

 private:
  double warped(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double low_ = 0, high_ = 1, from_ = 0, to_ = 1;
};

std::string tick_label(double value) { return fmt::format("{:g}", value); }

class Plot {
 public:
  explicit Plot(const Chart& chart)
      : chart_(chart), x_(extent(true), chart.log_x), y_(extent(false), chart.log_y) {
    std::vector<std::string> labels = chart.rows;
    for (const double tick : has_rows() ? std::vector<double>() : y_.ticks())
      labels.push_back(tick_label(tick));
    left_ = Svg::widest_of(labels) + (chart.y_label.empty() ? 14 : 36);
    right_ = left_ + (chart.diagonal ? chart.height : chart.width);
    top_ = chart.mark ? 26 : 12;
    bottom_ = top_ + (has_rows() ? Svg::kLineHeight * (chart.rows.size() + 0.5) : chart.height);
    x_.place(left_, right_);
    y_.place(bottom_, top_);
  }

  std::string finish() {
    draw_axes();
    for (std::size_t k = 1; k < chart_.front.size(); ++k)
      svg_.line(x_(chart_.front[k - 1].x), y_(chart_.front[k - 1].y), x_(chart_.front[k].x),
                y_(chart_.front[k].y), "#777", true);
    std::vector<std::string> names;
    for (std::size_t s = 0; s < chart_.series.size(); ++s) {
      chart_.style == Chart::Style::curves ? draw_curve(s) : draw_series(s);
      if (chart_.series[s].name.empty()) continue;
      const double y = top_ + 8 + Svg::kLineHeight * names.size();
      chart_.style == Chart::Style::curves
          ? add_curve(s, fmt::format("{} {} {} {}", right_ + 6, y, right_ + 26, y))
          : marker(s, right_ + 18, y);
      svg_.text(right_ + 30, y, names.emplace_back(chart_.series[s].name), "start");
    }
    return svg_.finish(right_ + (names.empty() ? 20 : 38 + Svg::widest_of(names)),
                       std::max(bottom_ + 46, top_ + 8 + Svg::kLineHeight * names.size()));
  }

 private:
  bool has_rows() const { return !chart_.rows.empty(); }
  double y_of(double value) const {
    return has_rows() ? top_ + Svg::kLineHeight * (value + 0.75) : y_(value);
  }

  std::vector<double> extent(bool of_x) const {
    std::vector<double> values = of_x ? std::vector<double>() : chart_.y_reach;
    if (of_x && chart_.style == Chart::Style::bars) values.push_back(0);
    if (of_x && chart_.mark) values.push_back(chart_.mark->first);
    for (const Series& series : chart_.series) {
      for (const Point& point : series.points) {
        if (of_x || chart_.diagonal) values.push_back(point.x);
        if (!of_x || chart_.diagonal) values.push_back(point.y);
        if (of_x == has_rows()) values.insert(values.end(), {point.low, point.high});
      }
    }
    return values;
  }

  void draw_axes() {
    // The lowest label of the y axis may reach into this line.
    double taken = left_ - 5;
    for (const double tick : x_.ticks()) {
      svg_.line(x_(tick), top_, x_(tick), bottom_, "#e6e6e6");
      // A narrow range has long labels, of which only some fit.
      const double half = Svg::width_of(tick_label(tick)) / 2;
      if (x_(tick) - half < taken || x_(tick) + half > right_ + 18) continue;
      svg_.text(x_(tick), bottom_ + 12, tick_label(tick));
      taken = x_(tick) + half + 4;
    }
    for (const double tick : has_rows() ? std::vector<double>() : y_.ticks()) {
      svg_.line(left_, y_(tick), right_, y_(tick), "#e6e6e6");
      svg_.text(left_ - 6, y_(tick), tick_label(tick), "end");
    }
    for (std::size_t r = 0; r < chart_.rows.size(); ++r) svg_.text(left_ - 6, y_of(r), chart_.rows[r], "end");
    svg_.line(left_, top_, left_, bottom_, "#555");
    svg_.line(left_, bottom_, right_, bottom_, "#555");
    svg_.text((left_ + right_) / 2, bottom_ + 32, chart_.x_label);
    svg_.text(11, (top_ + bottom_) / 2, chart_.y_label, "middle", -90);
    if (chart_.diagonal) svg_.line(left_, bottom_, right_, top_, "#777", true);
    if (!chart_.mark) return;
    const double x = x_(chart_.mark->first);
    svg_.line(x, top_ - 4, x, bottom_, "#555", true);
    svg_.text(x, 11, chart_.mark->second, x < (left_ + right_) / 2 ? "start" : "end");
  }

  void marker(std::size_t s, double x, double y) {
    svg_.add(fmt::format(R"(<path d="M{:.1f} {:.1f}{}" fill="{}" fill-opacity=".85"/>)", x, y,
                         kMarkerPaths[s % kMarkerPaths.size()], kSeriesColours[s % kSeriesColours.size()]));
  }

  /// Dashes tell the curves apart on grey paper too.
  void add_curve(std::size_t s, const std::string& points) {
    constexpr std::array kDashes{"none", "7 3", "2 2", "7 2 2 2"};
    svg_.add(fmt::format(
        R"(<polyline points="{}" fill="none" stroke="{}" stroke-width="1.8" stroke-dasharray="{}"/>)", points,
        kSeriesColours[s % kSeriesColours.size()], kDashes[s % kDashes.size()]));
  }

  void draw_curve(std::size_t s) {
    std::string line, band;
    for (const Point& point : chart_.series[s].points) {
      const auto at = [&](double y) { return fmt::format("{:.1f} {:.1f} ", x_(point.x), y_(y)); };
      if (std::isfinite(y_(point.y))) line += at(point.y);
      if (!std::isfinite(y_(point.low) + y_(point.high))) continue;
      band.insert(0, at(point.low));
      band += at(point.high);
    }
    svg_.add(fmt::format(R"(<polygon points="{}" fill="{}" fill-opacity=".15"/>)", band,
                         kSeriesColours[s % kSeriesColours.size()]));
    add_curve(s, line);
  }

  void draw_series(std::size_t s) {
    const char* colour = kSeriesColours[s % kSeriesColours.size()];
    std::optional<Point> last;
    for (const Point& point : chart_.series[s].points) {
      const double x = x_(point.x), y = y_of(point.y);
      if (!std::isfinite(x + y)) continue;
      if (chart_.style == Chart::Style::bars) {
        svg_.box(left_, y - 6.5, x - left_, 13, colour);
        continue;
      }
      if (chart_.style == Chart::Style::lines && last) svg_.line(last->x, last->y, x, y, colour);
      if (std::isfinite(point.low))
        has_rows() ? svg_.line(x_(point.low), y, x_(point.high), y, colour)
                   : svg_.line(x, y_(point.low), x, y_(point.high), colour);
      marker(s, x, y);
      last = {x, y};
    }
  }

  const Chart& chart_;
  Scale x_, y_;
  Svg svg_;
  double left_ = 0, right_ = 0, top_ = 0, bottom_ = 0;
};

}  // namespace

std::string draw(const Chart& chart) { return Plot(chart).finish(); }

}  // namespace eegsweep::reports
