#include "host/methods/spatial/csp.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

std::vector<int> trials_of_others(const Split& split, const ClassContrast& contrast) {
  if (std::ssize(contrast.others) == split.classes - 1) return trials_of_class(split, contrast.own, true);
  std::vector<int> trials;
  for (std::size_t k = 0; k < split.train.size(); ++k) {
    if (std::ranges::binary_search(contrast.others, split.train_labels[k])) trials.push_back(split.train[k]);
  }
  return trials;
}

class PlainCsp final : public PairedCsp {
 public:
  explicit PlainCsp(const Settings& settings) : PairedCsp(settings), kind_(contrasts_for(settings)) {}

  SpatialFit fit(const Problems& problems) const override {
    SpatialFit fit = OneVersusRest(problems, kind_).solve(problems);
    if (kind_ == Contrasts::subsets && problems.list.front().split->classes > kMostClassesInSubsets) {
      for (FilterSet& set : fit.sets) set.fault = &kTooManyClasses;
    }
    return fit;
  }

  const SpatialFilter* plain_fitter(int classes) const override {
    return classes == 2 || kind_ == Contrasts::against_rest ? &plain_csp_fitter() : nullptr;
  }

  bool needs_only_means(int /*classes*/) const override { return true; }
  Index most_sets(int classes) const override { return std::ssize(class_contrasts(classes, kind_)); }

 private:
  Contrasts kind_;
};

}  // namespace

const SpatialFilter& plain_csp_fitter() {
  struct Fitter final : PairedCsp {
    Fitter() : PairedCsp(1) {}
    const SpatialFilter* plain_fitter(int /*classes*/) const override { return this; }
  };
  static const Fitter fitter;
  return fitter;
}

OneVersusRest::OneVersusRest(const Problems& source, Contrasts kind) {
  const std::vector<ClassContrast> contrasts = class_contrasts(source.list.front().split->classes, kind);
  const auto groups_of = [&](bool is_own) {
    return groups_by_split(source.list, [&](const Split& split, Index base, kernels::Groups& groups) {
      for (const ClassContrast& contrast : contrasts)
        groups.add(is_own ? trials_of_class(split, contrast.own) : trials_of_others(split, contrast), base);
    });
  };
  const kernels::Groups own_groups = groups_of(true), rest_groups = groups_of(false);
  for (Index p = 0; p < std::ssize(source.list); ++p) {
    for (const ClassContrast& contrast : contrasts) {
      labels.push_back(contrast.own);
      problems.push_back(p);
    }
  }
  const kernels::Shape shape{own_groups.size(), source.matrices.rows(), source.matrices.cols()};
  own = source.backend.allocate(shape);
  rest = source.backend.allocate(shape);
  source.backend.arithmetic_mean(source.matrices, own_groups, own);
  source.backend.arithmetic_mean(source.matrices, rest_groups, rest);
}

SpatialFit OneVersusRest::solve(const Problems& source) const {
  kernels::Backend& backend = source.backend;
  const kernels::Shape shape = own.view().shape();
  SpatialFit fit{backend.allocate(shape), {}, backend.allocate({shape.count, 1, shape.cols})};
  const auto statuses = backend.csp(own, rest, fit.filters, fit.eigenvalues, source.ends);
  if (source.memory == kernels::Memory::device) fit.presumed = statuses;

  const kernels::CspStatus sound{kernels::Status::ok, static_cast<int>(shape.cols)};
  fit.sets.reserve(shape.count);
  for (Index k = 0; k < shape.count; ++k) {
    const kernels::CspStatus found = fit.presumed ? sound : statuses.get()[k];
    fit.sets.push_back({problems[k], fault_of(found.status), found.rank});
  }
  return fit;
}

Parameter PairedCsp::pairs_parameter() {
  return count_kept("pairs", 3, "CSP filters kept at each end, at most half the rank");
}

Parameter PairedCsp::fitted_pairs_parameter() {
  Parameter pairs = pairs_parameter();
  pairs.is_count_kept = false;
  return pairs;
}

FilterChoice PairedCsp::choose(int rank, int /*classes*/) const {
  const int pairs = std::min(pairs_, rank / 2);
  FilterChoice chosen{kernels::sequence(2 * pairs), pairs, true};
  for (int k = pairs; k < 2 * pairs; ++k) chosen.rows[k] += rank - 2 * pairs;
  return chosen;
}

StageEntry<SpatialFilter> csp_pairs_stage() {
  return stage_entry<SpatialFilter, PlainCsp>(
      {"csp", "common spatial patterns in pairs", {PairedCsp::pairs_parameter(), multiclass_parameter()}});
}

StageEntry<SpatialFilter> pairwise_csp_stage() {
  return stage_entry<SpatialFilter, PlainCsp>(
      {"csp-pairwise", "common spatial patterns of each pair of classes", {PairedCsp::pairs_parameter()}});
}

}  // namespace eegsweep::host
