#include "host/methods/spatial/csp.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// Each class that gets filters, with the class that it meets, or with itself if it meets all the others.
std::vector<std::pair<int, int>> contrasts_of(int classes, bool pairwise) {
  std::vector<std::pair<int, int>> contrasts;
  for (int c = 0; c < (classes == 2 ? 1 : classes); ++c) {
    if (!pairwise) contrasts.emplace_back(c, c);
    for (int other = c + 1; pairwise && other < classes; ++other) contrasts.emplace_back(c, other);
  }
  return contrasts;
}

}  // namespace

OneVersusRest::OneVersusRest(const Problems& source, bool pairwise) {
  const auto groups_of = [&](bool is_own) {
    return groups_by_split(source.list, [&](const Split& split, Index base, kernels::Groups& groups) {
      for (const auto& [c, other] : contrasts_of(split.classes, pairwise))
        groups.add(is_own ? trials_of_class(split, c) : trials_of_class(split, other, !pairwise), base);
    });
  };
  const kernels::Groups own_groups = groups_of(true), rest_groups = groups_of(false);
  const auto contrasts = contrasts_of(source.list.front().split->classes, pairwise);
  for (Index p = 0; p < std::ssize(source.list); ++p) {
    for (const auto& [c, other] : contrasts) {
      labels.push_back(c);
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
  SpatialFit fit{backend.allocate(shape), {}};
  kernels::Batch eigenvalues = backend.allocate({shape.count, 1, shape.cols});
  const std::vector<kernels::CspStatus> outcomes =
      backend.csp(own, rest, fit.filters, eigenvalues, source.ends).get();
  const std::vector<double> values = backend.downloaded(eigenvalues);
  for (Index k = 0; k < shape.count; ++k) {
    const auto first = values.begin() + k * shape.cols;
    fit.sets.push_back(
        {problems[k], fault_of(outcomes[k].status), outcomes[k].rank, {first, first + outcomes[k].rank}});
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

FilterChoice PairedCsp::choose(const FilterSet& set) const {
  const int pairs = std::min(pairs_, set.rank / 2);
  FilterChoice chosen{kernels::sequence(2 * pairs), pairs, true};
  for (int k = pairs; k < 2 * pairs; ++k) chosen.rows[k] += set.rank - 2 * pairs;
  return chosen;
}

StageEntry<SpatialFilter> csp_pairs_stage() {
  struct Plain final : PairedCsp {
    using PairedCsp::PairedCsp;
    std::optional<kernels::FilterRule> device_rule(int /*classes*/) const override {
      return kernels::FilterRule{kernels::FilterRule::Kind::pairs, pairs()};
    }
  };
  return stage_entry<SpatialFilter, Plain>(
      {"csp",
       "common spatial patterns in pairs; one class against the rest if there are more than two",
       {PairedCsp::pairs_parameter()}});
}

StageEntry<SpatialFilter> pairwise_csp_stage() {
  struct Pairwise final : PairedCsp {
    using PairedCsp::PairedCsp;
    SpatialFit fit(const Problems& problems) const override {
      return OneVersusRest(problems, true).solve(problems);
    }
    Index most_sets(int classes) const override { return classes * (classes - 1) / 2; }
  };
  return stage_entry<SpatialFilter, Pairwise>(
      {"csp-pairwise", "common spatial patterns of each pair of classes", {PairedCsp::pairs_parameter()}});
}

}  // namespace eegsweep::host
