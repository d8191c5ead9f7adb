#pragma once

#include <map>

#include "reports/store/table.hpp"

namespace eegsweep::reports {

/// A table or figure of a paper, on one data set, and the result rows that correspond to it.
struct PublishedTable {
  std::string title, note;
  /// A result column, or "error". Errors and accuracies are in percent.
  std::string measure;
  /// The methods whose rows belong in it, or none for all.
  std::vector<std::string> methods;
  /// The result columns whose cells, joined by spaces, label a row.
  std::vector<std::string> label_columns;
  std::vector<std::string> subjects;
  /// One for each subject, by row label. Rows that the paper only plots are absent.
  std::map<std::string, std::vector<std::string>> figures;
};

/// Our figure and the published one, which is empty where there is none.
struct FigurePair {
  std::string label, subject, ours, published;
};

std::vector<FigurePair> pair_figures(const PublishedTable& published, const Table& results);

/// Subject by subject, with means over the subjects that were run.
std::string comparison_text(const PublishedTable& published, const std::vector<FigurePair>& pairs);

}  // namespace eegsweep::reports
