#include "kernels/device_learner.hpp"

namespace eegsweep::kernels {
namespace {

void require_that(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

/// One more than the largest of the fold's trials.
Index checked_reach(const FoldTrials& fold, int classes) {
  require_that(!fold.train.empty() && !fold.test.empty() && fold.labels.size() == fold.train.size(),
               "decode: a fold needs training trials with labels, and test trials");
  const auto labels = std::ranges::minmax(fold.labels), train = std::ranges::minmax(fold.train),
             test = std::ranges::minmax(fold.test);
  require_that(labels.min >= 0 && labels.max < classes && train.min >= 0 && test.min >= 0,
               "decode: a label or trial is out of range");
  return std::max(train.max, test.max) + 1;
}

/// How many of the part's matrices one problem reads.
Index extent_of(FeaturePart::Kind kind, const FoldTrials& fold, Index reach, int classes) {
  if (kind == FeaturePart::Kind::log_variances) return reach;
  const Index rows =
      std::ssize(fold.test) + (kind == FeaturePart::Kind::test_distances ? 0 : std::ssize(fold.train));
  return kind == FeaturePart::Kind::vectors ? rows : rows * classes;
}

}  // namespace

bool DecoderRule::suits_device(Index trials, Index columns, int classes) const {
  // One block does all of a step, and no launch should near a display's watchdog. LDA may need an
  // eigendecomposition.
  constexpr Index kMostUnknowns = 640, kMostForLda = 64, kMostOperations = Index{1} << 29,
                  kOperationsOfExp = 16;
  using Linear = LinearOptions::Kind;
  const auto can_solve = [&](Index unknowns) {
    return unknowns <= kMostUnknowns && trials * unknowns * std::max(unknowns, columns) <= kMostOperations;
  };
  if (trials * columns > kMostOperations / kOperationsOfExp) return false;
  if (selection.drops_any(columns) &&
      !(selection.merit == SelectionRule::Merit::lasso
            ? can_solve(std::min(trials, columns))
            : trials * trials * columns <= kMostOperations / kOperationsOfExp))
    return false;
  columns = selection.most_kept(columns);
  if (reduces && std::exchange(columns, classes - 1) > kMostForLda) return false;
  if (classifier.is_nearest) return true;
  const Index unknowns = std::min(trials, columns) + 1;
  if (classifier.linear.kind == Linear::svm) return can_solve(unknowns);
  if (classifier.linear.kind != Linear::logistic) return columns <= kMostForLda;
  return classifier.linear.l1_ratio == 0 && can_solve(unknowns * decision_width(classes));
}

void DeviceLearner::keep_filters(ConstBatchView filters, ConstBatchView eigenvalues,
                                 std::span<const int> sets, FilterRule rule, BatchView out) {
  const Index n = filters.cols();
  require_that(filters.rows() == n && eigenvalues.shape() == Shape{filters.count(), 1, n} &&
                   rule == rule.capped(n) && out.shape() == Shape{std::ssize(sets), rule.kept(), n},
               "keep_filters: the shapes do not fit");
  for (const int set : sets)
    require_that(set >= 0 && set < filters.count(), "keep_filters: a set is out of range");
  write_filters(filters, eigenvalues, sets, rule, out);
}

Deferred<DecodedFolds> DeviceLearner::decode(const FoldFeatures& features, const DecoderRule& rule) {
  const Index columns = features.columns();
  require_that(features.classes >= 2 && columns > 0 && !features.fold_of.empty(),
               "decode: the batch is empty");
  require_that(std::ssize(features.partners) == columns, "decode: each column needs a partner");
  for (const int partner : features.partners)
    require_that(partner >= 0 && partner < columns, "decode: a partner is out of range");
  std::vector<Index> reaches(features.folds.size());
  for (const int f : features.fold_of) {
    require_that(f >= 0 && f < std::ssize(reaches), "decode: a fold is out of range");
    if (reaches[f] > 0) continue;
    const FoldTrials& fold = features.folds[f];
    reaches[f] = checked_reach(fold, features.classes);
    require_that(rule.suits_device(std::ssize(fold.train) + std::ssize(fold.test), columns, features.classes),
                 "decode: a problem is too large");
  }
  for (const FeaturePart& part : features.parts) {
    require_that(part.firsts.size() == features.fold_of.size(),
                 "decode: each problem needs a start in each part");
    for (std::size_t p = 0; p < part.firsts.size(); ++p) {
      const int f = features.fold_of[p];
      require_that(part.firsts[p] >= 0 && part.firsts[p] + extent_of(part.kind, features.folds[f], reaches[f],
                                                                     features.classes) <=
                                              part.source.count(),
                   "decode: a problem reaches past its source");
    }
  }
  return queue_decoding(features, rule);
}

}  // namespace eegsweep::kernels
