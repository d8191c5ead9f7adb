#include "reports/analysis/trial_noise.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "kernels/parallel.hpp"
#include "reports/analysis/chance.hpp"

namespace eegsweep::reports {
namespace {

using Eigen::Index;

/// One evaluation's tested trials, fold after fold.
struct Tests {
  std::vector<int> offsets, labels;
  /// The column of each one's trial, or group of trials, among the session's units.
  std::vector<Index> units;
  /// Each one's weight in a mean over the folds: of all trials, and of those of its class.
  std::vector<double> weights, class_weights;
  /// Of all tests, by class.
  std::vector<double> counts;

  Tests(const EvaluationRecord& record, std::vector<int> fold_offsets, std::map<int, Index>& known_units)
      : offsets(std::move(fold_offsets)), counts(record.classes.size()) {
    std::map<int, int> first_ids;
    for (std::size_t trial = 0; trial < record.trial_groups.size(); ++trial)
      first_ids.try_emplace(record.trial_groups[trial], record.trial_ids[trial]);
    for (const int trial : record.test_trials) {
      const int id = first_ids.empty() ? record.trial_ids.at(trial) : first_ids[record.trial_groups[trial]];
      units.push_back(known_units.try_emplace(id, known_units.size()).first->second);
      ++counts[labels.emplace_back(record.labels[trial])];
    }
    const double folds = offsets.size() - 1.0;
    for (std::size_t fold = 0; fold + 1 < offsets.size(); ++fold) {
      const std::span own = std::span(labels).subspan(offsets[fold], offsets[fold + 1] - offsets[fold]);
      std::vector<double> sizes(counts.size());
      for (const int label : own) ++sizes[label];
      for (const int label : own) {
        weights.push_back(1 / (folds * std::ssize(own)));
        class_weights.push_back(1 / (folds * sizes[label]));
      }
    }
  }

  /// Adds weight × value to each test's unit, less the mean value of its class, whose size is not at random.
  void add_centred(std::span<const double> values, std::span<const double> own_weights, double factor,
                   float* influences) const {
    std::vector<double> means(counts.size());
    for (std::size_t k = 0; k < values.size(); ++k) means[labels[k]] += values[k];
    for (std::size_t c = 0; c < means.size(); ++c) means[c] /= counts[c];
    for (std::size_t k = 0; k < values.size(); ++k)
      influences[units[k]] += static_cast<float>(factor * own_weights[k] * (values[k] - means[labels[k]]));
  }
};

/// Each trial's share of the other side that it outranks, or is outranked by (DeLong et al. 1988).
void add_auc_influences(const Tests& tests, std::span<const double> decisions, double weight,
                        float* influences) {
  const auto classes = static_cast<int>(tests.counts.size());
  const int width = decision_width(classes);
  const double factor = weight / width / (tests.offsets.size() - 1.0);
  for (int column = 0; column < width; ++column) {
    const auto side_of = [&](int k) { return tests.labels[k] == (width == 1 ? 1 : column) ? 1 : 0; };
    std::vector<double> placements(tests.labels.size(), 0.5), weights(tests.labels.size());
    for (std::size_t fold = 0; fold + 1 < tests.offsets.size(); ++fold) {
      std::vector<double> sides[2];
      for (int k = tests.offsets[fold]; k < tests.offsets[fold + 1]; ++k)
        sides[side_of(k)].push_back(decisions[k * width + column]);
      if (sides[0].empty() || sides[1].empty()) continue;
      for (std::vector<double>& side : sides) std::ranges::sort(side);
      for (int k = tests.offsets[fold]; k < tests.offsets[fold + 1]; ++k) {
        const std::vector<double>& others = sides[1 - side_of(k)];
        const auto equal = std::ranges::equal_range(others, decisions[k * width + column]);
        const double below = (equal.begin() - others.begin() + equal.size() / 2.0) / std::ssize(others);
        placements[k] = side_of(k) == 1 ? below : 1 - below;
        weights[k] = 1.0 / std::ssize(sides[side_of(k)]);
      }
    }
    tests.add_centred(placements, weights, factor, influences);
  }
}

/// Adds `weight` times each unit's first-order influence on a row's score. `values` are the row's
/// decision values for the AUC, and else its predictions.
void add_influences(std::span<const double> values, ScoreKind kind, const Tests& tests, double weight,
                    float* influences) {
  if (kind == ScoreKind::auc) return add_auc_influences(tests, values, weight, influences);
  const std::span<const double> predictions = values;
  std::vector<double> hits(predictions.size());
  for (std::size_t k = 0; k < hits.size(); ++k) hits[k] = predictions[k] == tests.labels[k] ? 1 : 0;
  if (kind == ScoreKind::accuracy) return tests.add_centred(hits, tests.weights, weight, influences);
  if (kind == ScoreKind::balanced_accuracy)
    return tests.add_centred(hits, tests.class_weights, weight / std::ssize(tests.counts), influences);
  // Kappa, as in Fleiss, Cohen & Everitt (1969).
  std::vector<double> by_luck(hits.size());
  for (std::size_t k = 0; k < hits.size(); ++k)
    by_luck[k] = tests.counts[std::lround(predictions[k])] / std::ssize(hits);
  const double room = 1 - mean_of(by_luck), one_less_kappa = (1 - mean_of(hits)) / room;
  for (std::size_t k = 0; k < hits.size(); ++k) hits[k] -= one_less_kappa * by_luck[k];
  tests.add_centred(hits, tests.weights, weight / room, influences);
}

Eigen::MatrixXf random_signs(Index rows, Index columns, std::mt19937_64& generator) {
  Eigen::MatrixXf signs(rows, columns);
  std::uint64_t bits = 0;
  for (Index k = 0; k < signs.size(); ++k, bits >>= 1) {
    if (k % 64 == 0) bits = generator();
    signs.data()[k] = static_cast<float>(2 * static_cast<int>(bits & 1) - 1);
  }
  return signs;
}

/// One session's share of the noise is the product of these two.
struct SessionNoise {
  /// Units × candidates, and units × draws.
  Eigen::MatrixXf influences, signs;
};

/// It reads all of the subject's predictions.
std::vector<SessionNoise> noise_by_session(const Runs& runs, const Standings& standings,
                                           const Contest& contest, std::size_t subject, int draws) {
  struct Session {
    std::vector<const Row*> rows;
    std::vector<Index> candidates;
  };
  const auto rows_of = [&](Index c) { return contest.candidates[c]->rows[contest.subjects[subject]]; };
  const ResultTable::TextColumn name_of_session = standings.results().table.column("session");
  std::map<std::string_view, Session> sessions;
  for (Index c = 0; c < contest.all().count; ++c) {
    for (const Row* row : rows_of(c)) {
      Session& session = sessions[name_of_session(*row)];
      session.rows.push_back(row);
      session.candidates.push_back(c);
    }
  }

  const ScoreKind kind = standings.format.kind;
  std::vector<SessionNoise> noise;
  std::mt19937_64 generator(subject);
  for (const auto& entry : sessions) {
    const Session& session = entry.second;
    std::map<int, Index> units;
    std::map<std::uint32_t, Tests> tests;
    for (const Row* row : session.rows) {
      if (tests.contains(row->evaluation)) continue;
      const EvaluationRecord& record = runs.evaluation(*row);
      tests.try_emplace(row->evaluation, record, scored_folds(standings, *row, record), units);
    }

    Eigen::MatrixXf influences = Eigen::MatrixXf::Zero(std::ssize(units), contest.all().count);
    runs.for_values(session.rows, kind == ScoreKind::auc ? "decision_values" : "predictions",
                    [&](std::size_t k, const std::vector<double>& values) {
                      const Index c = session.candidates[k];
                      add_influences(values, kind, tests.at(session.rows[k]->evaluation),
                                     1.0 / std::ssize(rows_of(c)), influences.col(c).data());
                    });
    noise.push_back({std::move(influences), random_signs(std::ssize(units), draws, generator)});
  }
  return noise;
}

/// Adds a subject's noise, of the candidates from `first` on and of the draws from `first_draw` on.
void add_noise(const std::vector<SessionNoise>& sessions, Index first, Index first_draw,
               Eigen::Ref<Eigen::MatrixXf> sums) {
  for (const auto& [influences, signs] : sessions)
    sums.noalias() +=
        influences.middleCols(first, sums.rows()).transpose() * signs.middleCols(first_draw, sums.cols());
}

}  // namespace

TrialNoise trial_noise(const Runs& runs, const Standings& standings, const Contest& contest, int draws,
                       const UseSubjectNoise& use_subject) {
  constexpr Index kCandidatesAtOnce = 256;
  constexpr double kBytesAtOnce = 16 << 20;
  const Index candidates = contest.all().count;
  const std::size_t subjects = contest.subjects.size();
  TrialNoise sums = TrialNoise::Zero(candidates, draws);

  // Some subjects are read side by side. Each candidate's sum then takes them in their order, so that it does
  // not depend on the threads.
  std::size_t at_once = 1;
  for (std::size_t start = 0; start < subjects;) {
    std::vector<std::vector<SessionNoise>> sessions(std::min(at_once, subjects - start));
    std::vector<TrialNoise> first_draws(sessions.size(), TrialNoise::Zero(candidates, kFewDraws));
    kernels::parallel_for_each(sessions.size(), [&](std::size_t k) {
      sessions[k] = noise_by_session(runs, standings, contest, start + k, draws);
      add_noise(sessions[k], 0, 0, first_draws[k]);
      if (use_subject) use_subject(start + k, first_draws[k]);
    });

    kernels::parallel_for_each(
        (candidates + kCandidatesAtOnce - 1) / kCandidatesAtOnce, [&](std::size_t block) {
          const Index first = static_cast<Index>(block) * kCandidatesAtOnce;
          auto own = sums.middleRows(first, std::min(kCandidatesAtOnce, candidates - first));
          for (std::size_t k = 0; k < sessions.size(); ++k) {
            own.leftCols(kFewDraws) += first_draws[k].middleRows(first, own.rows());
            if (draws > kFewDraws) add_noise(sessions[k], first, kFewDraws, own.rightCols(draws - kFewDraws));
          }
        });

    double numbers = static_cast<double>(first_draws.front().size());
    for (const auto& [influences, signs] : sessions.front())
      numbers += static_cast<double>(influences.size() + signs.size());
    start += sessions.size();
    at_once = std::max(kernels::threads_in_use(), static_cast<int>(kBytesAtOnce / sizeof(float) / numbers));
  }
  sums /= static_cast<float>(subjects);
  return sums;
}

double score_of_choice(const Eigen::VectorXd& scores, const TrialNoise& noise, Entrants entrants,
                       double inflation) {
  const Eigen::ArrayXd own = scores.segment(entrants.first, entrants.count);
  double sum = 0;
  for (Index draw = 0; draw < noise.cols(); ++draw) {
    const Eigen::ArrayXd shift =
        std::sqrt(inflation) * noise.col(draw).segment(entrants.first, entrants.count).cast<double>();
    // Each half chooses in turn, so that a single entrant keeps its score.
    for (const double side : {-1, 1}) {
      Index chosen = 0;
      (own + side * shift).maxCoeff(&chosen);
      sum += own[chosen] - side * shift[chosen];
    }
  }
  return sum / (2.0 * noise.cols());
}

double share_of_draws_above(const TrialNoise& noise, double z) {
  const Eigen::ArrayXf limits = static_cast<float>(z / std::sqrt(noise.cols())) * noise.rowwise().norm();
  double above = 0;
  for (Index draw = 0; draw < noise.cols(); ++draw) above += (noise.col(draw).array() > limits).any() ? 1 : 0;
  return (above + 1) / (noise.cols() + 1.0);
}

}  // namespace eegsweep::reports
