#include <algorithm>

#include "host/methods/spatial/csp_variant.hpp"

namespace eegsweep::host {
namespace {

/// The rows that lie in the densest clusters, by their angles, and apart from each other.
Matrix prototypes_among(const Matrix& filters, Index count) {
  constexpr Index kNeighbours = 5;
  const Matrix angles = gram_of_rows(filters.rowwise().normalized()).array().abs().min(1).acos();
  Vector isolation(filters.rows());
  for (Index k = 0; k < filters.rows(); ++k) {
    Vector nearest = angles.col(k);
    std::sort(nearest.begin(), nearest.end());
    isolation[k] = nearest.head(std::min(kNeighbours + 1, filters.rows())).sum() + 1e-6;
  }
  std::vector<Index> chosen(count);
  for (Index& next : chosen) {
    isolation.minCoeff(&next);
    isolation = isolation.cwiseQuotient(angles.col(next).cwiseMax(1e-6));
    isolation[next] = HUGE_VAL;
  }
  std::ranges::sort(chosen);
  return filters(chosen, Eigen::all);
}

class PrototypeCsp final : public CspVariant {
 public:
  static std::vector<Parameter> parameters() { return {fitted_pairs_parameter()}; }
  using CspVariant::CspVariant;

  ExtraData extra_data() const override { return ExtraData::earlier_sessions; }

 private:
  /// The class means of each earlier session: those of the training fold, where it draws on several.
  static std::vector<std::array<Matrix, 2>> history_of(const Contrast& contrast) {
    std::vector<std::array<Matrix, 2>> history;
    const std::vector<int>& sessions = contrast.signals().sessions;
    for (const SourceSession& source : contrast.signals().sources)
      history.push_back({contrast.borrowed(source, 0).first, contrast.borrowed(source, 1).first});
    const int last = std::ranges::max(sessions);
    for (int session = 0; last > 0 && session <= last; ++session) {
      std::array<std::vector<int>, 2> own = contrast.trials;
      for (std::vector<int>& trials : own)
        std::erase_if(trials, [&](int trial) { return sessions[trial] != session; });
      if (!own[0].empty() && !own[1].empty())
        history.push_back({contrast.mean_of(own[0]), contrast.mean_of(own[1])});
    }
    return history;
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const Index count = std::min<Index>(pairs(), plain.rows() / 2);
    std::array<Matrix, 2> ends{Matrix(0, plain.cols()), Matrix(0, plain.cols())};
    for (const auto& [own, rest] : history_of(contrast)) {
      const Matrix filters = outer_rows(solve_pencil(own, rest).filters, count);
      const Index found = filters.rows() / 2;
      for (const int side : {0, 1}) {
        ends[side].conservativeResize(ends[side].rows() + found, Eigen::NoChange);
        ends[side].bottomRows(found) = filters.middleRows(side * found, found);
      }
    }
    if (ends[0].rows() == 0) {
      contrast.fault = &kNoEarlierSession;
      return {};
    }
    const Index kept = std::min(count, ends[0].rows());
    Matrix rows(2 * kept, plain.cols());
    for (const int side : {0, 1}) rows.middleRows(side * kept, kept) = prototypes_among(ends[side], kept);
    return {{rows}};
  }
};

}  // namespace

StageEntry<SpatialFilter> prototype_csp_stage() {
  return variant_entry<PrototypeCsp>("prototype-csp", "the most typical of earlier sessions' CSP filters");
}

}  // namespace eegsweep::host
