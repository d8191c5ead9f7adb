#include "host/plan/outside_predictions.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "datasets/formats/delimited.hpp"
#include "datasets/text.hpp"
#include "host/evaluation/digest.hpp"
#include "host/methods/outside.hpp"

namespace eegsweep::host {
namespace {

/// The columns of folds.csv, and the one that an answer adds.
constexpr std::array kTaken{"fold", "role", "trial", "file", "row", "label", "predicted"};

/// One fold, as the file fills it.
struct GivenFold {
  const Evaluation* evaluation;
  const Split* split;
  /// -1 until the trial's row has been read.
  std::vector<int> labels = std::vector<int>(split->test.size(), -1);
  Matrix values = Matrix::Zero(std::ssize(labels), split->classes);
};

class PredictionsFile {
 public:
  explicit PredictionsFile(const std::filesystem::path& path)
      : file_(path, is_heading, "the columns fold, trial and predicted"),
        fold_(*file_.column("fold")),
        trial_(*file_.column("trial")),
        predicted_(*file_.column("predicted")) {}

  void read_into(std::map<std::string, GivenFold>& folds) {
    while (file_.next()) {
      const std::string name = datasets::lower_case(datasets::trimmed(file_.cell(fold_)));
      const auto fold = folds.find(name);
      if (fold == folds.end())
        file_.fail(
            fmt::format("the fold \"{}\" is not of this sweep's recordings, window and [evaluation]; run "
                        "`eegsweep folds` on this "
                        "sweep file, and predict those folds",
                        name));
      read_row(name, fold->second);
    }
  }

 private:
  static bool is_heading(const std::vector<std::string>& cells) {
    return std::ranges::all_of(std::array{"fold", "trial", "predicted"},
                               [&](const char* name) { return std::ranges::count(cells, name) > 0; });
  }

  void read_row(const std::string& name, GivenFold& fold) {
    const double trial = file_.number(trial_);
    const std::vector<int>& tests = fold.split->test;
    const Index place = std::ranges::find(tests, trial) - tests.begin();
    if (place == std::ssize(tests))
      file_.fail(fmt::format(
          "trial {} is {} of the fold {}; give only the rows of folds.csv whose role is test",
          file_.cell(trial_),
          std::ranges::count(fold.split->train, trial) > 0 ? "a training trial" : "no trial", name));
    if (fold.labels[place] >= 0)
      file_.fail(fmt::format("trial {} of the fold {} is predicted twice; give it once", trial, name));
    const std::vector<std::string>& classes = fold.evaluation->trials->cohort->classes();
    fold.labels[place] = predicted_class(classes);
    const auto has_column = [&](const std::string& own) { return column_of(own).has_value(); };
    if (std::ranges::none_of(classes, has_column)) {
      check_no_other_column(classes);
      fold.values(place, fold.labels[place]) = 1;
      return;
    }
    for (Index c = 0; c < std::ssize(classes); ++c) {
      fold.values(place, c) = has_column(classes[c]) ? file_.number(*column_of(classes[c])) : NAN;
      if (!std::isfinite(fold.values(place, c)))
        file_.fail(fmt::format(
            "the class \"{}\" has no finite value; give one for every class, or leave out all their columns",
            classes[c]));
    }
  }

  /// It might hold a class's values under another name, and the AUC would silently do without them.
  void check_no_other_column(const std::vector<std::string>& classes) const {
    for (const std::string& name : file_.heading()) {
      if (!name.empty() && std::ranges::count(kTaken, datasets::lower_case(name)) == 0)
        file_.fail(
            fmt::format("the column \"{}\" names no class; remove it, or name the columns of values {}", name,
                        fmt::join(classes, ", ")));
    }
  }

  int predicted_class(const std::vector<std::string>& classes) const {
    std::string_view text = datasets::trimmed(file_.cell(predicted_));
    // folds.csv keeps a spreadsheet from running a name such as -x.
    if (text.starts_with('\'') && std::ranges::count(classes, text) == 0) text.remove_prefix(1);
    for (const std::string& spelling : {std::string(text), file_.label(predicted_)}) {
      if (const auto found = std::ranges::find(classes, spelling); found != classes.end())
        return static_cast<int>(found - classes.begin());
    }
    file_.fail(fmt::format("\"{}\" is no class; write one of {}", text, fmt::join(classes, ", ")));
  }

  /// Letter case counts, and a name that folds.csv uses too has "class " before it.
  std::optional<std::size_t> column_of(const std::string& name) const {
    const std::string wanted =
        std::ranges::count(kTaken, datasets::lower_case(name)) > 0 ? "class " + name : name;
    const auto found = std::ranges::find(file_.heading(), wanted);
    return found == file_.heading().end() ? file_.column(datasets::lower_case(wanted))
                                          : found - file_.heading().begin();
  }

  datasets::DelimitedFile file_;
  std::size_t fold_, trial_, predicted_;
};

/// A class's margin is its value less the mean of all. A threshold other than the largest value may choose
/// the class, but within a fold its margin is higher where it is chosen than where it is not.
std::vector<std::string> classes_contradicted_in(const std::map<std::string, GivenFold>& folds) {
  std::map<std::string, double> covariances;
  for (const auto& [name, fold] : folds) {
    const Matrix margins = fold.values.colwise() - fold.values.rowwise().mean();
    for (int c = 0; c < margins.cols(); ++c) {
      const auto chosen = std::ranges::count(fold.labels, c);
      if (chosen == 0 || chosen == std::ssize(fold.labels)) continue;
      const double usual = margins.col(c).mean();
      double& sum = covariances[fold.evaluation->trials->cohort->classes()[c]];
      for (Index k = 0; k < margins.rows(); ++k) sum += fold.labels[k] == c ? margins(k, c) - usual : 0;
    }
  }

  std::vector<std::string> contradicted;
  for (const auto& [name, covariance] : covariances) {
    if (covariance < -1e-9) contradicted.push_back('"' + name + '"');
  }
  return contradicted;
}

}  // namespace

std::vector<std::string> fold_names(const Evaluation& evaluation) {
  constexpr std::size_t kDigits = 12;
  datasets::Digest of_trials;
  add_trials(*evaluation.trials, of_trials);
  // Two subjects' files can be copies.
  const auto& [dataset, subject, session] = evaluation.identity;
  const std::string shared =
      of_trials.add(dataset).add(subject).add(session).add(evaluation.train_size).hex();
  std::vector<std::string> names;
  names.reserve(evaluation.splits.size());
  for (const Split& split : evaluation.splits) {
    // The letter keeps a spreadsheet from reading a number.
    names.push_back('k' + datasets::Digest()
                              .add(shared)
                              .add(names.size())
                              .add(split.train)
                              .add(split.test)
                              .hex()
                              .substr(0, kDigits));
  }
  return names;
}

OutsidePredictions::OutsidePredictions(const std::filesystem::path& file,
                                       std::span<const Evaluation* const> evaluations) {
  std::error_code ignored;
  if (!std::filesystem::exists(file, ignored))
    throw InputError(
        file.string() +
        ": does not exist; run `eegsweep folds`, and have your model write this file for those folds");
  std::map<std::string, GivenFold> folds;
  for (const Evaluation* evaluation : evaluations) {
    const Split* split = evaluation->splits.data();
    for (const std::string& name : fold_names(*evaluation))
      folds.try_emplace(name, GivenFold{evaluation, split++});
  }
  PredictionsFile(file).read_into(folds);
  contradicted_ = classes_contradicted_in(folds);
  datasets::Digest digest;
  for (auto& [name, fold] : folds) {
    if (const auto missing = std::ranges::find(fold.labels, -1); missing != fold.labels.end())
      throw InputError(
          fmt::format("{}: lacks trial {} of the fold {}, of subject {}; predict every row of folds.csv "
                      "whose role is test",
                      file.string(), fold.split->test[missing - fold.labels.begin()], name,
                      fold.evaluation->identity.subject));
    const Prediction& prediction = predictions_[name] = given_prediction(std::move(fold.labels), fold.values);
    digest.add(name).add(prediction.labels).add(prediction.decisions);
  }
  digest_ = digest.hex();
}

std::vector<Prediction> OutsidePredictions::of(const Evaluation& evaluation) const {
  std::vector<Prediction> found;
  for (const std::string& name : fold_names(evaluation)) found.push_back(predictions_.at(name));
  return found;
}

}  // namespace eegsweep::host
