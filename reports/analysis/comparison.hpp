#pragma once

#include <map>

#include "reports/analysis/runs.hpp"

namespace eegsweep::reports {

/// A one-sided paired t-test, over the subjects, of whether one row has the higher figures.
struct PublishedTest {
  std::string higher, lower, p;
};

/// A table or figure of a paper, on one data set, and the result rows that correspond to it.
struct PublishedTable {
  std::string title, note;
  /// A result column, "error", "error_sd", "confusion" or "pair_kappa". The last two give a row for each cell
  /// of the confusion matrix, or for each pair of classes. All but kappas are in percent.
  std::string measure;
  /// The methods whose rows belong in it, or none for all.
  std::vector<std::string> methods;
  /// The result columns whose cells, joined by spaces, label a row.
  std::vector<std::string> label_columns;
  std::vector<std::string> subjects;
  /// One for each subject, by row label. Rows that the paper only plots are absent.
  std::map<std::string, std::vector<std::string>> figures;
  /// By row label, where the paper gives only the mean over its subjects.
  std::map<std::string, std::string> means = {};
  std::vector<PublishedTest> tests = {};
};

/// Our figure and the published one, which is empty where there is none.
struct FigurePair {
  std::string label, subject, ours, published;
};

/// Whether a file's subject is the paper's: "B01" is its subject 1, and "ds1a" its subject a.
bool names_subject(const std::string& ours, const std::string& published);

/// The published means follow, as the subject "mean".
std::vector<FigurePair> pair_figures(const PublishedTable& published, const Runs& runs);

/// Subject by subject unless they are many, with the mean and the median over those that were run.
Table comparison_table(const PublishedTable& published, const std::vector<FigurePair>& pairs);

/// A sentence for each of the table's tests that has two subjects or more.
std::vector<std::string> test_sentences(const PublishedTable& published,
                                        const std::vector<FigurePair>& pairs);

/// For each subject, how far a row's figure lies below that of the other row with the least mean.
std::vector<double> leads_over_runner_up(const std::vector<FigurePair>& pairs, const std::string& label);

}  // namespace eegsweep::reports
