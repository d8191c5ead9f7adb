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
  explicit PrototypeCsp(const Settings& settings)
      : CspVariant(settings), is_zero_training_(settings.is("spatial", "zero-training-csp")) {}

  ExtraData extra_data() const override { return ExtraData::earlier_sessions; }
  Index most_sets(int classes) const override {
    return (is_zero_training_ ? 2 : 1) * CspVariant::most_sets(classes);
  }

 private:
  struct EarlierSession {
    std::array<Matrix, 2> means;
    std::array<double, 2> counts;
  };

  /// The sources, and the sessions of the training fold where it draws on several.
  std::vector<EarlierSession> history_of(const Contrast& contrast) const {
    std::vector<EarlierSession> history;
    const std::vector<int>& sessions = contrast.signals().sessions;
    for (const SourceSession& source : contrast.signals().sources) {
      const auto own = contrast.borrowed(source, 0), rest = contrast.borrowed(source, 1);
      history.push_back({{own.first, rest.first}, {own.second, rest.second}});
    }
    const int last = std::ranges::max(sessions);
    for (int session = 0; last > 0 && session <= last; ++session) {
      std::array<std::vector<int>, 2> own = contrast.trials;
      for (std::vector<int>& trials : own)
        std::erase_if(trials, [&](int trial) {
          return sessions[trial] != session ||
                 (is_zero_training_ && contrast.problem->split->is_target(trial));
        });
      if (!own[0].empty() && !own[1].empty())
        history.push_back({{contrast.mean_of(own[0]), contrast.mean_of(own[1])},
                           {1.0 * std::ssize(own[0]), 1.0 * std::ssize(own[1])}});
    }
    return history;
  }

  static Matrix pooled_mean(std::span<const EarlierSession> history, int side) {
    Matrix sum = 0 * history.front().means[side];
    double count = 0;
    for (const EarlierSession& session : history) {
      sum += session.counts[side] * session.means[side];
      count += session.counts[side];
    }
    return sum / count;
  }

  std::vector<Filters> refine(Contrast& contrast, Matrix plain) const override {
    const Index count = std::min<Index>(pairs(), plain.rows() / 2);
    const std::vector<EarlierSession> history = history_of(contrast);
    std::array<Matrix, 2> ends;
    for (const EarlierSession& session : history) {
      const Matrix filters = outer_rows(solve_pencil(session.means[0], session.means[1]).filters, count);
      const Index found = filters.rows() / 2;
      for (const int side : {0, 1}) ends[side] = stacked(ends[side], filters.middleRows(side * found, found));
    }
    if (ends[0].rows() == 0) {
      contrast.fault = &kNoEarlierSession;
      return {};
    }
    const Index kept = std::min(count, ends[0].rows());
    std::vector<Filters> sets{{stacked(prototypes_among(ends[0], kept), prototypes_among(ends[1], kept))}};
    if (is_zero_training_)
      sets.push_back({solve_pencil(pooled_mean(history, 0), pooled_mean(history, 1)).filters});
    return sets;
  }

  bool is_zero_training_;
};

}  // namespace

std::vector<StageEntry<SpatialFilter>> prototype_csp_stages() {
  return {variant_entry<PrototypeCsp>("prototype-csp", "the most typical of earlier sessions' CSP filters"),
          variant_entry<PrototypeCsp>(
              "zero-training-csp",
              "the most typical of earlier sessions' CSP filters, and CSP of all their trials")};
}

}  // namespace eegsweep::host
