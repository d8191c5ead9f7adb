#include "reports/analysis/bias_correction.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <random>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

constexpr int kBootstrapDraws = 500;

struct Entrant {
  Eigen::Index candidate;
  const Row* row;
  /// Its share of the candidate's mean over subjects.
  float weight;
};

/// One session's rows, by their folds.
using SessionEntrants = std::map<std::pair<std::string, std::string>, std::vector<Entrant>>;

/// The place of each trial that any of them tests.
std::map<int, Eigen::Index> tested_trials(const Runs& runs, const SessionEntrants& session) {
  std::map<int, Eigen::Index> places;
  for (const auto& [key, entrants] : session) {
    const EvaluationRecord& record = runs.evaluation(*entrants.front().row).record;
    for (const int trial : record.test_trials)
      places.try_emplace(record.trial_ids.at(trial), std::ssize(places));
  }
  return places;
}

/// Trials × draws: how often each is drawn, and then whether it is left out.
Eigen::MatrixXf draw_trials(Eigen::Index trials, std::mt19937_64& generator) {
  Eigen::MatrixXf draws = Eigen::MatrixXf::Zero(trials, 2 * kBootstrapDraws);
  for (int b = 0; b < kBootstrapDraws; ++b) {
    for (Eigen::Index k = 0; k < trials; ++k) ++draws(static_cast<Eigen::Index>(generator() % trials), b);
  }
  draws.rightCols(kBootstrapDraws) = (draws.leftCols(kBootstrapDraws).array() == 0).cast<float>();
  return draws;
}

/// Adds each entrant's accuracy on each column of `draws` to `sums`, and its weight to `weights` where there
/// is one.
void add_accuracies(const Runs& runs, const std::vector<Entrant>& entrants,
                    const std::map<int, Eigen::Index>& places, const Eigen::MatrixXf& draws,
                    Eigen::MatrixXf& sums, Eigen::MatrixXf& weights) {
  const EvaluationRecord& record = runs.evaluation(*entrants.front().row).record;
  std::vector<Eigen::Index> tested(record.test_trials.size());
  Eigen::VectorXf tests = Eigen::VectorXf::Zero(draws.rows());
  for (std::size_t k = 0; k < tested.size(); ++k)
    ++tests[tested[k] = places.at(record.trial_ids[record.test_trials[k]])];
  Eigen::MatrixXf correct = Eigen::MatrixXf::Zero(draws.rows(), std::ssize(entrants));
  for (Eigen::Index e = 0; e < correct.cols(); ++e) {
    const std::vector<double> predictions = runs.values(*entrants[e].row, "predictions");
    for (std::size_t k = 0; k < tested.size(); ++k)
      correct(tested[k], e) += predictions.at(k) == record.labels[record.test_trials[k]] ? 1 : 0;
  }
  const Eigen::ArrayXf totals = draws.transpose() * tests;
  const Eigen::MatrixXf hits = draws.transpose() * correct;
  for (Eigen::Index e = 0; e < correct.cols(); ++e) {
    sums.col(entrants[e].candidate).array() += entrants[e].weight * hits.col(e).array() / totals.max(1);
    weights.col(entrants[e].candidate).array() += entrants[e].weight * totals.min(1);
  }
}

}  // namespace

std::optional<CorrectedAccuracy> bias_corrected_accuracy(const Runs& runs, const Standings& standings) {
  std::map<std::pair<std::size_t, std::string>, SessionEntrants> sessions;
  Eigen::Index candidates = 0;
  for (const Standing& standing : standings.plain) {
    if (!standing.complete) break;
    for (std::size_t s = 0; s < standing.rows.size(); ++s) {
      for (const Row* row : standing.rows[s]) {
        sessions[{s, standings.cell(*row, "session")}]
                [{standings.cell(*row, "folder"), standings.cell(*row, "evaluation")}]
                    .push_back({candidates, row, 1.0F / static_cast<float>(standing.rows[s].size())});
      }
    }
    ++candidates;
  }
  if (candidates < 2 || !runs.has_details()) return std::nullopt;

  Eigen::MatrixXf sums = Eigen::MatrixXf::Zero(2 * kBootstrapDraws, candidates), weights = sums;
  std::mt19937_64 generator(0);
  for (const auto& [identity, session] : sessions) {
    const std::map<int, Eigen::Index> places = tested_trials(runs, session);
    const Eigen::MatrixXf draws = draw_trials(std::ssize(places), generator);
    for (const auto& [key, entrants] : session) add_accuracies(runs, entrants, places, draws, sums, weights);
  }
  sums.array() /= weights.array();
  std::vector<double> estimates;
  for (int b = 0; b < kBootstrapDraws; ++b) {
    // Tied candidates share the pick, since their order knows the left-out trials.
    const float best = sums.row(b).maxCoeff<Eigen::PropagateNumbers>();
    const auto picked = (sums.row(b).array() >= best - 1e-6F).eval();
    const double estimate =
        picked.select(sums.row(kBootstrapDraws + b).array(), 0).sum() / static_cast<double>(picked.count());
    if (!std::isnan(estimate)) estimates.push_back(estimate);
  }
  if (estimates.empty()) return std::nullopt;
  std::ranges::sort(estimates);
  const std::size_t tail = estimates.size() / 40;
  return CorrectedAccuracy{mean_of(estimates),
                           {estimates[tail], estimates[estimates.size() - 1 - tail]},
                           static_cast<std::size_t>(candidates)};
}

}  // namespace eegsweep::reports
