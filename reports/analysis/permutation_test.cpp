#include "reports/analysis/permutation_test.hpp"

#include <algorithm>
#include <climits>
#include <cmath>
#include <random>

#include "kernels/groups.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {
namespace {

/// How many combinations the runs ask for. It is zero unless all of them allow any.
int combinations_of(const Runs& runs) {
  int most = 0;
  for (const auto& [name, run] : runs.each()) {
    const auto found = run.provenance.find("combined_permutations");
    if (found == run.provenance.end()) return 0;
    most = std::max(most, std::stoi(found->second));
  }
  return most;
}

/// How many shuffles all the rows have. Studies of different sizes compute different
/// numbers, and the first ones are the same. It is zero if that would leave a test too coarse to be worth
/// having.
int common_shuffles(const Runs& runs, const Contest& contest) {
  constexpr int kFewestWorthCutting = 50;
  int fewest = INT_MAX;
  int most = 0;
  for (const std::size_t subject : contest.subjects) {
    for (const auto* candidate : contest.candidates) {
      for (const Row* row : candidate->rows[subject]) {
        fewest = std::min(fewest, runs.evaluation(*row).permutations);
        most = std::max(most, runs.evaluation(*row).permutations);
      }
    }
  }
  return fewest == most || (most > 0 && fewest >= kFewestWorthCutting) ? fewest : 0;
}

/// Labellings × candidates: one subject's mean score on each of its first shuffles, and then on the true
/// labels.
Eigen::MatrixXd scores_by_labelling(const Runs& runs, const Contest& contest, std::size_t place,
                                    int shuffles) {
  std::vector<const Row*> rows;
  // For each of those, its candidate and its share of that one's mean.
  std::vector<std::pair<Eigen::Index, double>> targets;
  Eigen::MatrixXd scores = Eigen::MatrixXd::Zero(shuffles + 1, contest.all().count);
  for (Eigen::Index c = 0; c < scores.cols(); ++c) {
    const std::span<const Row* const> sessions = contest.candidates[c]->rows[contest.subjects[place]];
    for (const Row* row : sessions) {
      rows.push_back(row);
      targets.emplace_back(c, 1 / static_cast<double>(sessions.size()));
    }
    scores(shuffles, c) = contest.scores(c, static_cast<Eigen::Index>(place));
  }

  runs.for_values(rows, "permuted_scores", [&](std::size_t k, const std::vector<double>& found) {
    scores.col(targets[k].first).head(shuffles) +=
        targets[k].second * Eigen::VectorXd::Map(found.data(), shuffles);
  });
  return scores;
}

}  // namespace

std::optional<ChanceTest> permutation_chance_test(const Runs& runs, const Standings& standings,
                                                  const Contest& contest) {
  const auto has_this_score = [&](const auto& run) {
    return run.second.provenance.contains("score") &&
           run.second.provenance.at("score") == name_of(standings.format.kind);
  };
  const int shuffles = common_shuffles(runs, contest);
  if (shuffles == 0 || !std::ranges::all_of(runs.each(), has_this_score)) return std::nullopt;

  const int combinations = combinations_of(runs);
  const int searches = combinations > 0 ? combinations : shuffles;
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(searches, contest.all().count);
  std::mt19937 generator;  // NOLINT(cert-msc32-c,cert-msc51-cpp): a report must not change from run to run.
  std::vector<int> labellings = kernels::sequence(searches);
  for (std::size_t place = 0; place < contest.subjects.size(); ++place) {
    const Eigen::MatrixXd scores = scores_by_labelling(runs, contest, place, shuffles);
    if (combinations > 0)
      std::ranges::generate(labellings, [&] { return static_cast<int>(generator() % (shuffles + 1)); });
    sums += scores(labellings, Eigen::all);
  }

  // A search in which every candidate failed keeps its NaN, and so counts against the winner.
  std::vector<double> best(searches, NAN);
  for (Eigen::Index c = 0; c < sums.cols(); ++c) {
    for (int p = 0; p < searches; ++p)
      best[p] = std::fmax(best[p], sums(p, c) / static_cast<double>(contest.subjects.size()));
  }
  best.push_back(standings.plain.front().score);
  return ChanceTest{share_reaching(best, best.back()), searches, combinations > 0 ? shuffles : 0};
}

}  // namespace eegsweep::reports
