#include "reports/analysis/opening.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace eegsweep::reports {
namespace {

using datasets::counted;

std::string p_clause(double p) { return p < 1e-6 ? "p < 1e-06" : fmt::format("p = {:.2g}", p); }

std::string winner_text(const Analysis& analysis) {
  const Standings& standings = analysis.standings;
  const ScoreFormat& format = analysis.format();
  const Standing& winner = analysis.winner();
  const bool chosen = standings.plain.size() > 1;
  const auto subjects = std::ranges::count_if(winner.scores, [](double score) { return !std::isnan(score); });
  std::string text =
      fmt::format("{}{}{} scores {} in {}{}.",
                  chosen ? fmt::format("The best of {} configurations, ", standings.plain.size()) : "",
                  standings.description(winner), chosen ? "," : "", format.value(winner.score), format.name(),
                  subjects > 1 ? fmt::format(", as a mean over {} subjects", subjects) : "");
  if (standings.cell(winner, "transductive") == "true")
    text +=
        " That score is transductive: each tested session was aligned by all its trials, without their "
        "labels.";
  std::vector<std::string> outside;
  for (const Standing* leader : standings.leaders) {
    if (standings.cell(*leader, "outside") == "true") outside.push_back(standings.name(*leader));
  }
  if (!outside.empty())
    text += fmt::format(
        " The predictions of {} come from outside, and eegsweep cannot vouch for the training behind them.",
        datasets::listed(outside));
  if (!standings.earlier.empty())
    text += fmt::format(
        " With earlier runs, this folder has scored {} on these data and folds, and the claims below allow "
        "for "
        "all of them.",
        counted(static_cast<long>(standings.searched), "configuration"));
  if (!winner.complete)
    text += " No configuration succeeded on every session, and the failed ones are left out.";
  if (std::isnan(analysis.verdict.chance))
    return text + " The chance level and the tests follow when the run has ended.";
  return text + fmt::format(" Always naming the largest class scores {}, which is the chance level.",
                            format.value(analysis.verdict.chance));
}

std::string expectation_text(const Analysis& analysis) {
  const Verdict& verdict = analysis.verdict;
  const ScoreFormat& format = analysis.format();
  const auto& [score, range, is_nested] = verdict.expected;
  return fmt::format(
      "{}xpect {} on {} (95% interval{} {} to {}).{}",
      verdict.candidates == 1 ? "E"
      : is_nested
          ? "The best of many is optimistic. From the nested rows, which choose within each training fold, e"
          : "The best of many is optimistic. Corrected for that choice, e",
      format.value(score), verdict.subjects > 1 ? "new subjects" : "new trials of the same recordings",
      verdict.subjects > 1 ? " of their mean:" : "", format.number(range.low), format.value(range.high),
      verdict.subjects > 1 ? "" : " These results say nothing about other people.");
}

std::string chance_text(const Analysis& analysis) {
  const auto [p, permutations, combined] = analysis.verdict.above_chance;
  if (std::isnan(p)) return "The tested trials are of one class, so no score can be told from chance.";
  const bool chosen = analysis.verdict.candidates > 1;
  std::string text = fmt::format(
      "{} {} ({}{}).", chosen ? "Allowing for the whole search, the best score" : "That score",
      is_significant(p) ? "is above chance" : "cannot be told from chance", p_clause(p),
      permutations > 0
          ? fmt::format(
                ", from {} of the labels{}", counted(permutations, "permutation"),
                combined > 0 ? fmt::format(", which combine {} shuffles of each subject", combined) : "")
          : "");
  if (is_significant(p) && analysis.verdict.subjects > 1 &&
      analysis.verdict.expected.range.low <= analysis.verdict.chance)
    text += " That shows a signal in some of these subjects, and promises none in new ones.";
  constexpr int kFewestPermutations = 20;
  constexpr double kBorderline = 0.3;
  if (permutations > 0 && permutations < kFewestPermutations)
    text += fmt::format(" Fewer than {} permutations can never reach p < 0.05.", kFewestPermutations);
  if (permutations == 0 && !is_significant(p) && p < kBorderline)
    text += " This test is cautious; permutations = 1000 gives an exact one.";
  return text;
}

std::string chance_method(const ChanceTest& test) {
  if (test.permutations == 0)
    return "The best score was tested against chance by a z-test with twice the variance of independent "
           "trials, corrected for all configurations by a multiplier bootstrap.";
  if (test.combined_shuffles == 0)
    return fmt::format(
        "The best score was tested against chance by repeating the whole search on {} of the "
        "labels within runs (Ojala & Garriga 2010).",
        counted(test.permutations, "permutation"));
  return fmt::format(
      "The best score was tested against chance by scoring all configurations on {} shuffles of each "
      "subject's labels within runs, and repeating the search on {} random combinations of the subjects' "
      "labellings, the true ones included (Ojala & Garriga 2010; Stelzer et al. 2013).",
      test.combined_shuffles, test.permutations);
}

const char* comparison_setting(const Verdict& verdict) {
  if (verdict.compares_nested_rows) return "By the nested rows, ";
  if (verdict.subjects == 1) return "On these recordings, ";
  return verdict.candidates > verdict.comparisons.size() + 1
             ? "With each method's settings chosen on the other subjects, "
             : "Over the subjects, ";
}

std::string comparison_text(const Analysis& analysis) {
  constexpr std::size_t kMostNamed = 6;
  const Verdict& verdict = analysis.verdict;
  std::vector<std::string> worse, better, alike, untested;
  for (const auto& [rival, difference, p] : verdict.comparisons) {
    const std::string name = analysis.standings.name(*rival);
    if (std::isnan(p)) {
      untested.push_back(name);
    } else if (is_significant(p)) {
      (difference > 0 ? worse : better)
          .push_back(
              fmt::format("{} (by {}, {})", name, analysis.format().gap(std::abs(difference)), p_clause(p)));
    } else {
      alike.push_back(fmt::format("{} (which is {} {}, {})", name,
                                  analysis.format().gap(std::abs(difference)),
                                  difference < 0 ? "ahead" : "behind", p_clause(p)));
    }
  }
  std::vector<std::string> clauses;
  for (const auto& [verb, names] : {std::pair("beats ", &worse), std::pair("loses to ", &better),
                                    std::pair("cannot be told from ", &alike)}) {
    if (!names->empty()) clauses.push_back(verb + datasets::listed(*names, kMostNamed));
  }
  std::vector<std::string> sentences;
  if (!clauses.empty())
    sentences.push_back(fmt::format("{}{} {}.", comparison_setting(verdict),
                                    analysis.standings.name(analysis.winner()), fmt::join(clauses, "; it ")));
  if (!untested.empty())
    sentences.push_back(
        fmt::format("Not compared, for lack of some sessions: {}.", datasets::listed(untested, kMostNamed)));
  if (verdict.route == ComparisonRoute::corrected_t && !alike.empty())
    sentences.push_back(
        fmt::format("With {} subjects only a large, steady difference can show: a test that assumes no "
                    "normal distribution needs {}.",
                    verdict.subjects, subjects_needed(1)));
  return fmt::format("{}", fmt::join(sentences, " "));
}

const char* expectation_method(const Verdict& verdict) {
  if (verdict.expected.is_nested)
    return "The expected score is that of nested cross-validation (Varma & Simon 2006).";
  if (verdict.subjects > 1)
    return "The expected score is that of each subject with the configuration that was best on the others, "
           "with the variance of Nadeau & Bengio (2003).";
  return "The expected score was corrected for the choice of configuration by randomised splitting (Rasines "
         "& Young 2023).";
}

std::string comparison_method(const Verdict& verdict) {
  std::vector<std::string> conditions{"the best score was above chance"};
  conditions.emplace_back(
      verdict.route == ComparisonRoute::sign_flips
          ? "the lead passed a step-down test that flips the subjects' signs and repeats the search "
            "(Westfall & Young 1993)"
          : "the lead passed a multiplier bootstrap of the trials, simultaneous over all configurations");
  if (verdict.route != ComparisonRoute::trials)
    conditions.push_back(
        fmt::format("it held in a paired t-test of {}, with Bonferroni's correction for all pairs of methods",
                    verdict.compares_nested_rows
                        ? "the nested scores"
                        : "each subject's score with the configuration that was best on the others"));
  return fmt::format("One method counted as better than another only if {}.",
                     fmt::join(conditions, ", and "));
}

}  // namespace

std::vector<std::string> opening_of(const Analysis& analysis) {
  std::vector<std::string> paragraphs{winner_text(analysis)};
  if (!analysis.runs.has_details()) return paragraphs;
  if (!std::isnan(analysis.verdict.expected.range.low)) paragraphs.push_back(expectation_text(analysis));
  paragraphs.push_back(chance_text(analysis));
  if (!analysis.verdict.comparisons.empty()) paragraphs.push_back(comparison_text(analysis));
  return paragraphs;
}

std::string statistics_text(const Analysis& analysis) {
  const Verdict& verdict = analysis.verdict;
  std::vector<std::string> sentences{fmt::format(
      "The score was {}, averaged over folds, then sessions, then subjects.", analysis.format().name())};
  if (!analysis.standings.earlier.empty())
    sentences.push_back(
        fmt::format("Counting earlier grids, {} had been scored on the same data and folds. Each estimate "
                    "and test is the more "
                    "cautious of those for the final grid and for all of them.",
                    counted(static_cast<long>(analysis.standings.searched), "configuration")));
  if (verdict.candidates > 1) sentences.emplace_back(expectation_method(verdict));
  sentences.push_back(chance_method(verdict.above_chance));
  if (!verdict.comparisons.empty()) sentences.push_back(comparison_method(verdict));
  return fmt::format("{}", fmt::join(sentences, " "));
}

}  // namespace eegsweep::reports
