#include "host/methods/spatial/csp.hpp"

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {

OneVersusRest::OneVersusRest(const Problems& source, bool pairwise) {
  kernels::Groups own_groups, rest_groups;
  for (Index p = 0; p < std::ssize(source.list); ++p) {
    const Split& split = *source.list[p].split;
    for (int c = 0; c < (split.classes == 2 ? 1 : split.classes); ++c) {
      for (int other = c + 1; other < (pairwise ? split.classes : c + 2); ++other) {
        own_groups.add(trials_of_class(split, c), source.list[p].matrices.first);
        rest_groups.add(trials_of_class(split, pairwise ? other : c, !pairwise),
                        source.list[p].matrices.first);
        labels.push_back(c);
        problems.push_back(p);
      }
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
  return stage_entry<SpatialFilter, PairedCsp>(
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
