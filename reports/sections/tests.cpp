#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "reports/document/charts.hpp"
#include "reports/document/svg.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

/// The winner against one rival.
struct Duel {
  const Standing* rival;
  /// By subject, for those that both have.
  std::vector<double> differences = {};
  std::vector<std::size_t> subjects = {};
};

/// The contenders' scores by subject: each method's as tuned for the verdict, or those of one method's best
/// few.
struct Duels {
  std::vector<std::vector<double>> scores;
  std::vector<Duel> list;
  /// Whether the scores took no part in choosing the configurations.
  bool are_fair;

  explicit Duels(const Analysis& analysis) : are_fair(analysis.verdict.method_scores.size() > 1) {
    for (std::size_t k = 0; k < analysis.contenders.size(); ++k) {
      const bool is_tuned = are_fair && !std::isnan(mean_of(analysis.verdict.method_scores[k]));
      scores.push_back(is_tuned ? analysis.verdict.method_scores[k] : analysis.contenders[k]->scores);
      if (k == 0) continue;
      Duel& duel = list.emplace_back(Duel{analysis.contenders[k]});
      for (std::size_t s = 0; s < scores[k].size(); ++s) {
        if (std::isnan(scores[0][s] - scores[k][s])) continue;
        duel.differences.push_back(scores[0][s] - scores[k][s]);
        duel.subjects.push_back(s);
      }
    }
  }
};

template <class Test>
std::vector<double> p_values(const Duels& duels, Test test) {
  std::vector<double> p;
  p.reserve(duels.list.size());
  for (const Duel& duel : duels.list)
    p.push_back(duel.differences.size() < 2 ? NAN : test(duel.differences).p);
  return p;
}

void add_verdicts(const Analysis& analysis, Document& document) {
  Table table{{"rival", analysis.format().gap_heading("lead"), "p", "verdict"}, {}};
  for (const auto& [rival, difference, p] : analysis.verdict.comparisons)
    table.rows.push_back({analysis.standings.name(*rival), analysis.format().number(difference), p_text(p),
                          std::isnan(p)        ? "not compared"
                          : !is_significant(p) ? "cannot be told apart"
                          : difference > 0     ? "the rival is worse"
                                               : "the rival is better"});
  if (table.rows.empty() || !analysis.runs.has_details()) return;
  document.add(CaptionedTable{
      "comparisons",
      fmt::format("{} against each other method. These are the tests to quote: they allow for the choice of "
                  "each method's settings, of the winner, and for every pair of methods. "
                  "The tables below are the customary ones, and allow for less.",
                  analysis.standings.name(analysis.winner())),
      std::move(table)});
}

/// The winner against the runner-up on the folds of one session.
struct SessionTest {
  const Row* row;
  double difference;
  TestResult result;
};

std::vector<SessionTest> session_tests(const Analysis& analysis, const Duels& duels) {
  std::vector<SessionTest> tests;
  if (!analysis.runs.has_details() || duels.list.empty()) return tests;
  const Duel& duel = duels.list.front();
  for (const std::size_t s : duel.subjects) {
    for (const Row* own : analysis.winner().rows[s]) {
      const auto session = [&](const Row* row) { return analysis.standings.cell(*row, "session"); };
      const auto other = std::ranges::find(duel.rival->rows[s], session(own), session);
      if (other == duel.rival->rows[s].end() || analysis.standings.cell(*own, "scheme") == "online") continue;
      const EvaluationRecord &folds = analysis.runs.evaluation(*own),
                             &others = analysis.runs.evaluation(**other);
      if (folds.test_offsets.size() < 3 || folds.test_trials != others.test_trials ||
          folds.trial_ids != others.trial_ids)
        continue;
      std::vector<double> differences = analysis.runs.values(*own, "fold_accuracy");
      std::ranges::transform(differences, analysis.runs.values(**other, "fold_accuracy"), differences.begin(),
                             std::minus());
      tests.push_back({own, mean_of(differences),
                       corrected_t_test(differences, static_cast<double>(folds.test_offsets.back()) /
                                                         folds.train_offsets.back())});
    }
  }
  return tests;
}

void add_paired_tests(const Analysis& analysis, const Duels& duels, Document& document) {
  const std::vector<double> p[] = {p_values(duels, wilcoxon_test), p_values(duels, paired_t_test),
                                   p_values(duels, permutation_test)};
  const std::vector<double> adjusted[] = {holm_adjusted(p[0]), holm_adjusted(p[1]), holm_adjusted(p[2])};
  Table table{{"rival", analysis.format().gap_heading("lead"), "95% from", "to", "wins", "losses", "Cohen dz",
               "rank-biserial r", "Wilcoxon p", "Wilcoxon Holm", "t p", "t Holm", "permutation p",
               "permutation Holm"},
              {}};
  for (std::size_t k = 0; k < duels.list.size(); ++k) {
    const std::vector<double>& differences = duels.list[k].differences;
    const auto [low, high] = confidence_interval(differences);
    const auto count = [&](double sign) {
      return std::to_string(
          std::ranges::count_if(differences, [&](double value) { return sign * value > 1e-12; }));
    };
    TextRow& row = table.rows.emplace_back(
        TextRow{analysis.label(*duels.list[k].rival), analysis.format().number(mean_of(differences)),
                analysis.format().number(low), analysis.format().number(high), count(1), count(-1),
                fixed(paired_t_test(differences).effect, 2), fixed(wilcoxon_test(differences).effect, 2)});
    for (int test = 0; test < 3; ++test)
      row.insert(row.end(), {p_text(p[test][k]), p_text(adjusted[test][k])});
  }
  const int needed = subjects_needed(duels.list.size());
  const std::string hopeless =
      std::cmp_less(analysis.standings.subjects.size(), needed)
          ? fmt::format(
                " With {} subjects, Wilcoxon's and the permutation test cannot reach p < 0.05 after that "
                "correction, whatever the scores; {} subjects could.",
                analysis.standings.subjects.size(), needed)
          : "";
  document.add(
      CaptionedTable{"tests",
                     fmt::format("{} against each rival, over subjects{}. The tests are two-sided. "
                                 "Holm's correction covers these rows, but not the choice of the winner.{}",
                                 analysis.label(analysis.winner()),
                                 duels.are_fair ? ", each method tuned as for the verdict" : "", hopeless),
                     std::move(table)});
}

void add_friedman(const Analysis& analysis, const Duels& duels, Document& document) {
  std::vector<std::vector<double>> scores(analysis.standings.subjects.size());
  for (const std::vector<double>& own : duels.scores) {
    for (std::size_t s = 0; s < scores.size(); ++s) scores[s].push_back(own[s]);
  }
  std::erase_if(scores, [](const auto& row) {
    return std::ranges::any_of(row, [](double value) { return std::isnan(value); });
  });
  if (analysis.contenders.size() < 2 || scores.size() < 2) return;
  const Friedman result = friedman_test(scores);
  Table table{{"method", "mean rank"}, {}};
  RankDiagram diagram{{}, critical_difference(result.mean_ranks.size(), scores.size())};
  for (std::size_t k = 0; k < result.mean_ranks.size(); ++k) {
    table.rows.push_back({analysis.label(*analysis.contenders[k]), fixed(result.mean_ranks[k], 2)});
    diagram.methods.emplace_back(result.mean_ranks[k], table.rows.back().front());
  }
  if (duels.are_fair)
    document.add(Figure{"critical-difference",
                        "Mean ranks over subjects; 1 is the best. A bar joins methods that Nemenyi's test "
                        "cannot tell apart (Demšar 2006).",
                        draw(std::move(diagram))});
  if (analysis.contenders.size() < 3) return;
  document.add(CaptionedTable{
      "friedman",
      fmt::format(
          "Ranks within each of {} subjects; 1 is the best. Friedman's chi-squared is {:.2f}, with p = {}.",
          scores.size(), result.statistic, p_text(result.p)),
      std::move(table)});
}

void add_stouffer(const Analysis& analysis, const Duels& duels, Document& document) {
  Table table{{"rival", "data set", "subjects", analysis.format().gap_heading("lead"), "one-sided p"}, {}};
  for (const Duel& duel : duels.list) {
    std::map<std::string, std::vector<double>> by_dataset;
    for (std::size_t k = 0; k < duel.subjects.size(); ++k)
      by_dataset[analysis.standings.subjects[duel.subjects[k]].dataset].push_back(duel.differences[k]);
    if (by_dataset.size() < 2) continue;
    std::vector<double> p, weights;
    for (const auto& [dataset, differences] : by_dataset) {
      p.push_back(wilcoxon_test(differences).p_greater);
      weights.push_back(std::sqrt(differences.size()));
      table.rows.push_back({analysis.label(*duel.rival), dataset, std::to_string(differences.size()),
                            analysis.format().number(mean_of(differences)), p_text(p.back())});
    }
    table.rows.push_back({analysis.label(*duel.rival), "combined", std::to_string(duel.subjects.size()),
                          analysis.format().number(mean_of(duel.differences)),
                          p_text(stouffer_combined(p, weights))});
  }
  if (!table.rows.empty())
    document.add(CaptionedTable{"stouffer",
                                "Wilcoxon tests in each data set, and Stouffer's combination, weighted by "
                                "the root of the number of subjects.",
                                std::move(table)});
}

void add_session_tests(const Analysis& analysis, const Duels& duels, Document& document) {
  const std::vector<SessionTest> tests = session_tests(analysis, duels);
  if (tests.empty()) return;
  std::vector<double> p(tests.size());
  std::ranges::transform(tests, p.begin(), [](const SessionTest& test) { return test.result.p; });
  p = holm_adjusted(p);
  Table table{
      {"data set", "subject", "session", "lead, points", "one-sided p", "two-sided p", "two-sided Holm"}, {}};
  for (const auto& [row, difference, result] : tests) {
    const auto text = [&, own = row](const char* column) { return analysis.standings.cell(*own, column); };
    table.rows.push_back({text("dataset"), text("subject"), text("session"), percent(difference),
                          p_text(result.p_greater), p_text(result.p), p_text(p[table.rows.size()])});
  }
  document.add(CaptionedTable{
      "within-subject",
      fmt::format("The accuracy of {} against {} over the folds of each session, by Nadeau and Bengio's "
                  "corrected t-test. It does not allow for choosing each one's best settings.",
                  analysis.label(analysis.winner()), analysis.label(*duels.list.front().rival)),
      std::move(table)});
}

void add_scatter_plots(const Analysis& analysis, const Duels& duels, Document& document) {
  constexpr std::size_t kMostPlots = 3;
  const std::vector<double>& own = duels.scores.front();
  const double factor = analysis.format().factor();
  for (const Duel& duel : std::span(duels.list).first(std::min(kMostPlots, duels.list.size()))) {
    const auto axis = [&](const Standing& standing) {
      return cut_short(analysis.label(standing), 16) + ", " + analysis.format().axis();
    };
    Chart chart{axis(*duel.rival), axis(analysis.winner()), {{}}};
    chart.diagonal = true;
    for (std::size_t k = 0; k < duel.subjects.size(); ++k)
      chart.series.front().points.push_back(
          {factor * (own[duel.subjects[k]] - duel.differences[k]), factor * own[duel.subjects[k]]});
    document.add(Figure{"paired-" + analysis.label(*duel.rival),
                        "Each subject's score. Above the line, the winner is better.", draw(chart)});
  }
}

}  // namespace

void add_tests(const Analysis& analysis, Document& document) {
  if (analysis.contenders.size() < 2) return;
  const Duels duels(analysis);
  document.add(Heading{"Is the difference real?"});
  if (!duels.are_fair)
    document.add(
        Paragraph{"These configurations were picked for their scores, and are tested on the same scores. "
                  "Read the tests as a description, and do not quote them."});
  add_verdicts(analysis, document);
  if (analysis.standings.subjects.size() > 1) {
    add_paired_tests(analysis, duels, document);
    add_scatter_plots(analysis, duels, document);
    add_friedman(analysis, duels, document);
    add_stouffer(analysis, duels, document);
  }
  add_session_tests(analysis, duels, document);
}

}  // namespace eegsweep::reports
