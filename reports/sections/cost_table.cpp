#include "reports/sections/cost_table.hpp"

#include <algorithm>

namespace eegsweep::reports {

CostTable::CostTable(const Table& table) : table_(table) {
  for (const Row& row : rows()) {
    format.kind = score_named(text(row, "score_name")).value_or(format.kind);
    has_several_backends_ = has_several_backends_ || text(row, "backend") != text(rows().front(), "backend");
  }
  score_label_ = format.axis();
}

std::string CostTable::name(const Row& row) const {
  return text(row, "method") + (has_several_backends_ ? " on " + text(row, "backend") : "");
}

Point CostTable::point(const Row& row, const Quantity& quantity, double x) const {
  const auto number = [&](const char* column) {
    return column != nullptr ? number_in(text(row, column)) : NAN;
  };
  return scaled({x, number(quantity.column), number(quantity.low), number(quantity.high)}, quantity.factor);
}

std::string CostTable::shown(const Row& row, const Quantity& quantity) const {
  const double value = point(row, quantity).y;
  return fixed(value, value > 0 ? std::max(0, 2 - static_cast<int>(std::floor(std::log10(value)))) : 0);
}

Document CostTable::begin_report(std::string title, const std::string& setting) const {
  Document document{std::move(title)};
  if (std::ranges::any_of(rows(), [&](const Row& row) { return text(row, "simulated") == "true"; }))
    document.add(
        Paragraph{"SIMULATED DATA: the accuracies say nothing about real EEG.", Paragraph::Tone::warning});
  document.add(Paragraph{
      setting + " Each point is one method, alone in a process of its own. Costs are those of the first "
                "session's first training fold, and scores those of the sweep's whole evaluation. "
                "Intervals are 95%: over repeats for times, and over subjects, or one subject's trials, for "
                "scores.",
      Paragraph::Tone::lead});
  return document;
}

}  // namespace eegsweep::reports
