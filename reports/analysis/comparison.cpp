#include "reports/analysis/comparison.hpp"

#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace eegsweep::reports {
namespace {

bool is_percentage(const PublishedTable& table) {
  return !table.measure.ends_with("kappa") && !table.measure.starts_with("usual_");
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

constexpr const char* kMeanSubject = "mean";

std::vector<std::string> subjects_in(const std::vector<FigurePair>& pairs) {
  std::vector<std::string> subjects = distinct(pairs, &FigurePair::subject);
  std::erase(subjects, kMeanSubject);
  return subjects;
}

double plain_mean(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

/// NaN if any value is.
double plain_median(std::vector<double> values) {
  if (std::isnan(plain_mean(values))) return NAN;
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

/// One number for each subject, from one side of the pairs.
std::vector<double> line_of(const std::vector<FigurePair>& pairs, const std::string& label,
                            std::string FigurePair::* side) {
  std::vector<double> line;
  for (const std::string& subject : subjects_in(pairs)) {
    std::vector<double> sessions;
    for (const FigurePair& pair : pairs) {
      if (pair.label == label && pair.subject == subject) sessions.push_back(number_in(pair.*side));
    }
    line.push_back(plain_mean(sessions));
  }
  return line;
}

/// Without the subjects that lack either.
std::vector<double> differences_between(const std::vector<FigurePair>& pairs, const std::string& first,
                                        const std::string& second) {
  std::vector<double> differences = line_of(pairs, first, &FigurePair::ours);
  const std::vector<double> others = line_of(pairs, second, &FigurePair::ours);
  for (std::size_t k = 0; k < others.size(); ++k) differences[k] -= others[k];
  std::erase_if(differences, [](double difference) { return std::isnan(difference); });
  return differences;
}

/// What a measure adds to the row's label, and its value.
using Measured = std::vector<std::pair<std::string, std::string>>;

/// Classes count from 1. Rows of the matrix are true classes.
Measured from_confusion(const std::string& measure, const std::vector<double>& counts, std::size_t classes) {
  Measured values;
  const auto count = [&](std::size_t truth, std::size_t predicted) {
    return counts[truth * classes + predicted];
  };
  for (std::size_t a = 0; a < classes; ++a) {
    for (std::size_t b = 0; b < classes; ++b) {
      if (measure == "confusion") {
        values.emplace_back(fmt::format(" {} as {}", a + 1, b + 1),
                            cell(100 * count(a, b) / std::accumulate(counts.begin(), counts.end(), 0.0)));
      } else if (a < b) {
        // Cohen's kappa of a 2 × 2 table.
        const double hits = count(a, a), misses = count(a, b), alarms = count(b, a), rejections = count(b, b);
        values.emplace_back(
            fmt::format(" {} vs {}", a + 1, b + 1),
            cell(2 * (hits * rejections - misses * alarms) /
                 ((hits + alarms) * (alarms + rejections) + (hits + misses) * (misses + rejections))));
      }
    }
  }
  return values;
}

Measured measured(const PublishedTable& published, const Runs& runs, const Row& row) {
  const auto text = [&](const std::string& column) { return runs.merged().table.cell(row, column); };
  const std::string& measure = published.measure;
  if (measure == "confusion" || measure == "pair_kappa")
    return text("status") == "ok"
               ? from_confusion(measure, runs.values(row, "confusion"), runs.evaluation(row).classes.size())
               : Measured();
  if (measure == "error") return {{"", cell(100 * (1 - number_in(text("accuracy"))))}};
  const std::string value = text(measure == "error_sd" ? "accuracy_sd" : measure);
  return {{"", is_percentage(published) ? cell(100 * number_in(value)) : value}};
}

}  // namespace

bool names_subject(const std::string& ours, const std::string& published) {
  const auto ending = [&](std::size_t length) {
    return ours.substr(ours.size() - std::min(length, ours.size()));
  };
  if (std::isnan(number_in(published)))
    return strcasecmp(ending(published.size()).c_str(), published.c_str()) == 0;
  return number_in(ours.substr(ours.find_last_not_of("0123456789") + 1)) == number_in(published);
}

std::vector<FigurePair> pair_figures(const PublishedTable& published, const Runs& runs) {
  const ResultTable& results = runs.merged().table;
  std::vector<FigurePair> pairs;
  for (const Row& row : results.rows) {
    const auto text = [&](const std::string& column) { return results.cell(row, column); };
    if (!published.methods.empty() && std::ranges::count(published.methods, text("method")) == 0) continue;
    std::string label;
    for (const std::string& column : published.label_columns)
      label += (label.empty() ? "" : " ") + text(column);
    for (const auto& [part, ours] : measured(published, runs, row))
      pairs.push_back(
          {label + part, text("subject"), ours, published_figure(published, label + part, text("subject"))});
  }
  for (const auto& [label, mean] : published.means)
    pairs.push_back({label, kMeanSubject, cell(plain_mean(line_of(pairs, label, &FigurePair::ours))), mean});
  return pairs;
}

Table comparison_table(const PublishedTable& published, const std::vector<FigurePair>& pairs) {
  constexpr std::size_t kMostShown = 16;
  if (published.measure.starts_with("usual_")) {
    // These are lists, and too wide for a column each.
    Table listing{{"", "subject", "ours", "paper"}, {}};
    for (const FigurePair& pair : pairs)
      listing.rows.push_back({pair.label, pair.subject, pair.ours, pair.published});
    return listing;
  }
  const std::vector<std::string> subjects = subjects_in(pairs);
  const bool shows_each = subjects.size() <= kMostShown;
  Table shown{{fmt::format("{}", fmt::join(published.label_columns, " ")), ""}, {}};
  if (shows_each) shown.columns.insert(shown.columns.end(), subjects.begin(), subjects.end());
  shown.columns.insert(shown.columns.end(),
                       {shows_each ? "mean" : fmt::format("mean of {}", subjects.size()), "median"});
  const auto add_line = [&](std::vector<std::string> cells, const std::vector<double>& line, double mean) {
    std::vector<double> values = shows_each ? line : std::vector<double>();
    values.insert(values.end(), {mean, plain_median(line)});
    for (const double value : values)
      cells.push_back(std::isnan(value) ? "" : fixed(value, is_percentage(published) ? 2 : 3));
    shown.rows.push_back(std::move(cells));
  };
  for (const std::string& label : distinct(pairs, &FigurePair::label)) {
    const std::vector<double> ours = line_of(pairs, label, &FigurePair::ours),
                              theirs = line_of(pairs, label, &FigurePair::published);
    const bool has_mean = published.means.contains(label),
               is_quoted = has_mean && std::isnan(plain_mean(ours));
    if (!is_quoted) add_line({label, "ours"}, ours, plain_mean(ours));
    if (has_mean || published.figures.contains(label))
      add_line({is_quoted ? label : "", "paper"}, theirs,
               has_mean ? number_in(published.means.at(label)) : plain_mean(theirs));
  }
  return shown;
}

std::vector<std::string> test_sentences(const PublishedTable& published,
                                        const std::vector<FigurePair>& pairs) {
  std::vector<std::string> sentences;
  for (const PublishedTest& test : published.tests) {
    const std::vector<double> differences = differences_between(pairs, test.higher, test.lower);
    if (differences.size() < 2) continue;
    sentences.push_back(fmt::format(
        "One-sided paired t-test of {} above {}: p = {:.3g} on {} subjects; the paper has {} on its own "
        "data.",
        test.higher, test.lower, paired_t_test(differences).p_greater, differences.size(), test.p));
  }
  return sentences;
}

std::vector<double> leads_over_runner_up(const std::vector<FigurePair>& pairs, const std::string& label) {
  std::vector<double> leads;
  for (const std::string& other : distinct(pairs, &FigurePair::label)) {
    const std::vector<double> own = differences_between(pairs, other, label);
    if (other != label && !own.empty() && (leads.empty() || plain_mean(own) < plain_mean(leads))) leads = own;
  }
  return leads;
}

}  // namespace eegsweep::reports
