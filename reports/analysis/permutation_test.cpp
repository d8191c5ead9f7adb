#include "reports/analysis/permutation_test.hpp"

#include <algorithm>
#include <cmath>
#include <random>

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

/// Labellings × candidates: one subject's mean score on each shuffle, and then on the true labels. Nothing if
/// a row has another number of shuffles.
std::optional<Eigen::MatrixXd> scores_by_labelling(const Runs& runs, const Contest& contest,
                                                   std::size_t place, int shuffles) {
  std::vector<const Row*> rows;
  // For each of those, its candidate and its share of that one's mean.
  std::vector<std::pair<Eigen::Index, double>> targets;
  Eigen::MatrixXd scores = Eigen::MatrixXd::Zero(shuffles + 1, contest.all().count);
  for (Eigen::Index c = 0; c < scores.cols(); ++c) {
    const std::span<const Row* const> sessions = contest.candidates[c]->rows[contest.subjects[place]];
    for (const Row* row : sessions) {
      if (runs.evaluation(*row).permutations != shuffles) return std::nullopt;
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
  const int shuffles = runs.evaluation(*standings.plain.front().example).permutations;
  if (shuffles == 0 || !std::ranges::all_of(runs.each(), has_this_score)) return std::nullopt;

  const int combinations = combinations_of(runs);
  const int searches = combinations > 0 ? combinations : shuffles;
  Eigen::MatrixXd sums = Eigen::MatrixXd::Zero(searches, contest.all().count);
  std::mt19937 generator;  // NOLINT(cert-msc32-c,cert-msc51-cpp): a report must not change from run to run.
  int fewest = shuffles;
  std::vector<int> labellings = kernels::sequence(searches);
  for (std::size_t place = 0; place < contest.subjects.size(); ++place) {
    // Subjects that were scored in different runs may have different numbers of shuffles to combine.
    const Row& first = *contest.candidates.front()->rows[contest.subjects[place]].front();
    const int own = combinations > 0 ? runs.evaluation(first).permutations : shuffles;
    const std::optional<Eigen::MatrixXd> scores = scores_by_labelling(runs, contest, place, own);
    fewest = std::min(fewest, own);
    if (!scores) return std::nullopt;
    if (combinations > 0)
      std::ranges::generate(labellings, [&] { return static_cast<int>(generator() % (own + 1)); });
    sums += (*scores)(labellings, Eigen::all);
  }

  // A search in which every candidate failed keeps its NaN, and so counts against the winner.
  std::vector<double> best(searches, NAN);
  for (Eigen::Index c = 0; c < sums.cols(); ++c) {
    for (int p = 0; p < searches; ++p)
      best[p] = std::fmax(best[p], sums(p, c) / static_cast<double>(contest.subjects.size()));
  }
  best.push_back(standings.plain.front().score);
  return ChanceTest{share_reaching(best, best.back()), searches, combinations > 0 ? fewest : 0};
}

}  // namespace eegsweep::reports
