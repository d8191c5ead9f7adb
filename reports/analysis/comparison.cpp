#include "reports/analysis/comparison.hpp"

#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace eegsweep::reports {
namespace {

bool is_percentage(const PublishedTable& table) {
  return table.measure == "error" || table.measure == "accuracy";
}

/// "B01" is the paper's subject 1, and "ds1a" its subject a.
bool names_subject(const std::string& ours, const std::string& published) {
  const auto ending = [&](std::size_t length) {
    return ours.substr(ours.size() - std::min(length, ours.size()));
  };
  if (std::isnan(number_in(published)))
    return strcasecmp(ending(published.size()).c_str(), published.c_str()) == 0;
  return number_in(ours.substr(ours.find_last_not_of("0123456789") + 1)) == number_in(published);
}

std::string published_figure(const PublishedTable& table, const std::string& label,
                             const std::string& subject) {
  const auto place = std::ranges::find_if(
      table.subjects, [&](const std::string& name) { return names_subject(subject, name); });
  if (place == table.subjects.end() || !table.figures.contains(label)) return "";
  return table.figures.at(label).at(place - table.subjects.begin());
}

std::vector<std::string> distinct(const std::vector<FigurePair>& pairs, std::string FigurePair::* field) {
  std::vector<std::string> values;
  for (const FigurePair& pair : pairs) {
    if (std::ranges::count(values, pair.*field) == 0) values.push_back(pair.*field);
  }
  return values;
}

/// For figures that are lists, and too wide for a column each.
std::string listing(const std::vector<FigurePair>& pairs) {
  Table shown{{"", "subject", "ours", "paper"}, {}};
  for (const FigurePair& pair : pairs)
    shown.rows.push_back({pair.label, pair.subject, pair.ours, pair.published});
  return to_text(shown);
}

/// One number for each subject, from one side of the pairs, and then their mean.
std::vector<double> line_of(const std::vector<FigurePair>& pairs, const std::string& label,
                            const std::vector<std::string>& subjects, std::string FigurePair::* side) {
  const auto mean = [](const std::vector<double>& values) {
    return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  };
  std::vector<double> line;
  for (const std::string& subject : subjects) {
    std::vector<double> sessions;
    for (const FigurePair& pair : pairs) {
      if (pair.label == label && pair.subject == subject) sessions.push_back(number_in(pair.*side));
    }
    line.push_back(mean(sessions));
  }
  line.push_back(mean(line));
  return line;
}

}  // namespace

std::vector<FigurePair> pair_figures(const PublishedTable& published, const Table& results) {
  std::vector<FigurePair> pairs;
  for (const std::vector<std::string>& row : results.rows) {
    const auto text = [&](const std::string& column) { return row[results.position(column)]; };
    if (!published.methods.empty() && std::ranges::count(published.methods, text("method")) == 0) continue;
    std::string label, ours = text(published.measure == "error" ? "accuracy" : published.measure);
    for (const std::string& column : published.label_columns)
      label += (label.empty() ? "" : " ") + text(column);
    if (is_percentage(published))
      ours = cell(100 * (published.measure == "error" ? 1 - number_in(ours) : number_in(ours)));
    pairs.push_back({label, text("subject"), ours, published_figure(published, label, text("subject"))});
  }
  return pairs;
}

std::string comparison_text(const PublishedTable& published, const std::vector<FigurePair>& pairs) {
  if (published.measure.starts_with("usual_")) return listing(pairs);
  const std::vector<std::string> subjects = distinct(pairs, &FigurePair::subject);
  Table shown{{fmt::format("{}", fmt::join(published.label_columns, " ")), ""}, {}};
  shown.columns.insert(shown.columns.end(), subjects.begin(), subjects.end());
  shown.columns.emplace_back("mean");
  const auto add_line = [&](std::vector<std::string> cells, const std::vector<double>& line) {
    for (const double value : line)
      cells.push_back(std::isnan(value) ? ""
                                        : fmt::format("{:.{}f}", value, is_percentage(published) ? 2 : 3));
    shown.rows.push_back(std::move(cells));
  };
  for (const std::string& label : distinct(pairs, &FigurePair::label)) {
    add_line({label, "ours"}, line_of(pairs, label, subjects, &FigurePair::ours));
    if (published.figures.contains(label))
      add_line({"", "paper"}, line_of(pairs, label, subjects, &FigurePair::published));
  }
  return to_text(shown);
}

}  // namespace eegsweep::reports
