#include "reports/analysis/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "reports/analysis/lead_tests.hpp"
#include "reports/analysis/permutation_test.hpp"

namespace eegsweep::reports {
namespace {

/// Estimates take the middle between independent trials and the bound.
constexpr double kTypicalInflation = (1 + kCrossValidationInflation) / 2;

std::vector<double> differences_of(std::vector<double> a, std::span<const double> b) {
  std::ranges::transform(a, b, a.begin(), std::minus());
  return a;
}

class Judge {
 public:
  /// Nested rows choose among the present configurations alone, so a wider contest must do without them.
  Judge(const Runs& runs, const Standings& standings, const ChanceModel& chances, Contest contest,
        bool uses_nested_rows)
      : runs_(runs),
        standings_(standings),
        plain_(std::move(contest)),
        nested_(uses_nested_rows ? nested_contest_of_all(standings, plain_) : std::nullopt),
        nested_methods_(uses_nested_rows ? nested_contest_of_methods(standings, plain_) : std::nullopt),
        chance_(chances.of(standings.plain.front())),
        subjects_(plain_.subjects.size()) {
    for (const std::span<const Row* const> rows : standings.plain.front().rows) {
      for (const Row* row : rows) {
        const std::string& scheme = standings.cell(*row, "scheme");
        subjects_train_each_other_ =
            subjects_train_each_other_ || scheme == "cross-subject" || scheme == "cross-dataset";
      }
    }
    const bool needs_p =
        route() != ComparisonRoute::sign_flips || single_p() * plain_.all().count > 1.0 / kManyDraws;
    if (plain_.all().count == 1) return;

    tuned_by_subject_.resize(subjects_);
    const auto tune = [&](std::size_t s, const TrialNoise& noise) {
      tuned_by_subject_[s] = score_of_choice(plain_.scores.col(static_cast<Eigen::Index>(s)), noise,
                                             plain_.all(), kCrossValidationInflation);
    };
    plain_noise_ = trial_noise(runs, standings, plain_, needs_p ? kManyDraws : kFewDraws, tune);
  }

  Verdict verdict() const {
    Verdict verdict{subjects_, plain_.candidates.size(), chance_.level, expectation(), chance_test()};
    // Where there is no signal, cross-validation falls below chance, as new trials would not.
    if (verdict.expected.range.high < chance_.level) verdict.expected.range.high = chance_.level;
    verdict.route = route();
    verdict.compares_nested_rows = nested_methods_.has_value();
    compare(nested_methods_ ? *nested_methods_ : plain_, verdict);
    verdict.tuning = tuning();
    return verdict;
  }

 private:
  ComparisonRoute route() const {
    if (subjects_ == 1) return ComparisonRoute::trials;
    return std::cmp_less(subjects_, subjects_needed(1)) ? ComparisonRoute::corrected_t
                                                        : ComparisonRoute::sign_flips;
  }

  const TrialNoise& noise_of(const Contest& contest) const {
    if (&contest == &plain_) return plain_noise_;
    const auto [entry, is_new] = nested_noise_.try_emplace(&contest);
    if (is_new) entry->second = trial_noise(runs_, standings_, contest, kManyDraws);
    return entry->second;
  }

  /// Nadeau and Bengio's, where the subjects' scores rest on each other through a choice or through training.
  double test_to_train_ratio(bool is_chosen) const {
    return is_chosen || subjects_train_each_other_ ? 1 / (subjects_ - 1.0) : 0;
  }

  Expectation expectation() const {
    const Contest& contest = nested_ ? *nested_ : plain_;
    const bool is_chosen = contest.all().count > 1;
    // As a share of its range, a score varies as the share of hits in this many independent trials.
    const double least = standings_.format.kind == ScoreKind::kappa ? -1 : 0, width = 1 - least,
                 trials = (chance_.level - least) * (1 - chance_.level) / chance_.variance;
    const auto share_of = [&](double score) { return std::clamp((score - least) / width, 0.0, 1.0); };
    if (subjects_ == 1) {
      const double share = share_of(!is_chosen ? contest.scores(0, 0)
                                               : score_of_choice(contest.scores.col(0), noise_of(contest),
                                                                 contest.all(), kTypicalInflation));
      const auto [low, high] = wilson_interval(share, trials / kCrossValidationInflation);
      return {least + width * share, {least + width * low, least + width * high}, nested_.has_value()};
    }
    const std::vector<double> scores = left_out_scores(contest, contest.all());
    // A few subjects may agree by luck, but cannot vary less than their trials make them.
    const double score = mean_of(scores), share = (share_of(score) * trials + 1) / (trials + 2),
                 trials_alone = width * width * share * (1 - share) / (trials / subjects_);
    const auto [low, high] = corrected_interval(scores, test_to_train_ratio(is_chosen), trials_alone);
    return {score, {std::max(low, least), std::min(high, 1.0)}, nested_.has_value()};
  }

  double z_of_winner() const {
    return (standings_.plain.front().score - chance_.level) /
           std::sqrt(kCrossValidationInflation * chance_.variance);
  }
  /// As if the winner had been the only configuration.
  double single_p() const { return normal_tail(z_of_winner()); }

  ChanceTest chance_test() const {
    if (const std::optional<ChanceTest> exact = permutation_chance_test(runs_, standings_, plain_))
      return *exact;
    const double single = single_p(), bonferroni = std::min(1.0, single * plain_.all().count);
    if (std::isnan(single) || plain_noise_.cols() < kManyDraws)
      return {std::isnan(single) ? NAN : bonferroni};
    return {std::clamp(share_of_draws_above(plain_noise_, z_of_winner()), single, bonferroni)};
  }

  void compare(const Contest& contest, Verdict& verdict) const {
    std::vector<std::vector<double>> scores;
    for (const Entrants method : contest.methods) {
      const std::vector<double>& own =
          scores.emplace_back(method.count > 0 ? left_out_scores(contest, method) : std::vector<double>());
      std::vector<double>& placed = verdict.method_scores.emplace_back(standings_.subjects.size(), NAN);
      for (std::size_t s = 0; s < own.size(); ++s) placed[contest.subjects[s]] = own[s];
    }
    for (std::size_t m = 1; m < scores.size(); ++m) verdict.comparisons.push_back({standings_.leaders[m]});
    const double methods = std::ssize(scores) - std::ranges::count(contest.methods, 0, &Entrants::count);
    if (methods < 2) return;
    const bool flips = route() == ComparisonRoute::sign_flips;
    const TrialNoise& noise = flips ? plain_noise_ : noise_of(contest);
    const std::vector<LeadTest> leads = flips
                                            ? test_leads_by_sign_flips(contest)
                                            : test_leads_by_trials(contest, noise, kCrossValidationInflation);
    const Entrants own = contest.methods.front();
    for (std::size_t m = 1; m < scores.size(); ++m) {
      const Entrants other = contest.methods[m];
      if (other.count == 0) continue;
      auto& [rival, difference, p] = verdict.comparisons[m - 1];
      // Without signal, methods still differ in how far cross-validation takes them below chance.
      p = std::fmax(leads[m].p, verdict.above_chance.p);
      if (subjects_ == 1) {
        difference = score_of_choice(contest.scores.col(0), noise, own, kTypicalInflation) -
                     score_of_choice(contest.scores.col(0), noise, other, kTypicalInflation);
      } else {
        const std::vector<double> differences = differences_of(scores.front(), scores[m]);
        difference = mean_of(differences);
        // Sign flips allow for unsteady choices themselves.
        const bool is_chosen = !flips && (own.count > 1 || other.count > 1);
        p = std::max(
            p, corrected_t_test(differences, test_to_train_ratio(is_chosen)).p * methods * (methods - 1) / 2);
      }
      p = difference * leads[m].lead > 0 ? std::min(p, 1.0) : 1;
    }
  }

  Tuning tuning() const {
    if (subjects_ < 2 || plain_.all().count < 2) return {};
    // Across subjects, the nested rows choose on the other subjects.
    const bool is_nested = nested_ && !subjects_train_each_other_;
    Tuning tuning{is_nested ? left_out_scores(*nested_, nested_->all()) : tuned_by_subject_,
                  left_out_scores(plain_, plain_.all()), is_nested};
    const std::vector<double> gains = differences_of(tuning.own, tuning.shared);
    tuning.gain = mean_of(gains);
    tuning.p = corrected_t_test(gains, test_to_train_ratio(true)).p;
    tuning.range = corrected_interval(gains, test_to_train_ratio(true), 0);
    return tuning;
  }

  const Runs& runs_;
  const Standings& standings_;
  Contest plain_;
  std::optional<Contest> nested_, nested_methods_;
  Chance chance_;
  std::size_t subjects_;
  bool subjects_train_each_other_ = false;
  /// Both are empty if there is one candidate.
  TrialNoise plain_noise_;
  std::vector<double> tuned_by_subject_;
  mutable std::map<const Contest*, TrialNoise> nested_noise_;
};

/// Makes each claim about the present grid no bolder than it is about the whole search. Neither will do
/// alone: an earlier configuration may be better than the present winner, which is what the claims are about.
void allow_for(const Verdict& whole, Verdict& verdict) {
  verdict.candidates = whole.candidates;
  if (whole.expected.score <= verdict.expected.score) verdict.expected = whole.expected;
  if (whole.above_chance.p > verdict.above_chance.p) verdict.above_chance = whole.above_chance;

  for (std::size_t m = 0; m < verdict.comparisons.size(); ++m) {
    Comparison& own = verdict.comparisons[m];
    const Comparison& wider = whole.comparisons[m];
    if (std::isnan(own.p)) continue;
    own.p = own.difference * wider.difference > 0 ? std::max({own.p, wider.p, verdict.above_chance.p}) : 1;
    if (std::abs(wider.difference) < std::abs(own.difference)) own.difference = wider.difference;
  }
}

}  // namespace

Verdict verdict_of(const Runs& runs, const Standings& standings, const ChanceModel& chances) {
  if (standings.plain.empty()) return {};
  if (!runs.has_details()) {
    Verdict open;
    for (const Standing* leader : std::span(standings.leaders).subspan(1))
      open.comparisons.push_back({leader});
    return open;
  }

  Verdict verdict = Judge(runs, standings, chances, plain_contest(standings), true).verdict();
  if (standings.earlier.empty()) return verdict;
  Contest whole = contest_with_earlier(standings, plain_contest(standings));
  if (whole.candidates.size() > verdict.candidates)
    allow_for(Judge(runs, standings, chances, std::move(whole), false).verdict(), verdict);
  return verdict;
}

}  // namespace eegsweep::reports
