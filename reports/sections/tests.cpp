#include <fmt/format.h>

#include <algorithm>

#include "reports/document/charts.hpp"
#include "reports/document/svg.hpp"
#include "reports/sections/sections.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

std::string p_text(double p) { return std::isnan(p) ? "" : fmt::format("{:.3g}", p); }

template <class Test>
std::vector<double> p_values(const Analysis& analysis, Test test) {
  std::vector<double> p;
  p.reserve(analysis.duels.size());
  for (const Duel& duel : analysis.duels)
    p.push_back(duel.differences.size() < 2 ? NAN : test(duel.differences).p);
  return p;
}

/// The winner against the runner-up on the folds of one session.
struct SessionTest {
  const Row* row;
  double difference;
  TestResult result;
};

std::vector<SessionTest> session_tests(const Analysis& analysis) {
  std::vector<SessionTest> tests;
  if (!analysis.runs.has_details() || analysis.duels.empty()) return tests;
  const Duel& duel = analysis.duels.front();
  for (const std::size_t s : duel.subjects) {
    for (const Row* own : analysis.winner().rows[s]) {
      const auto session = [&](const Row* row) { return analysis.standings.cell(*row, "session"); };
      const auto other = std::ranges::find(duel.rival->rows[s], session(own), session);
      if (other == duel.rival->rows[s].end() || analysis.standings.cell(*own, "scheme") == "online") continue;
      const EvaluationRecord &folds = analysis.runs.evaluation(*own).record,
                             &others = analysis.runs.evaluation(**other).record;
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

void add_paired_tests(const Analysis& analysis, Document& document) {
  const std::vector<double> p[] = {p_values(analysis, wilcoxon_test), p_values(analysis, paired_t_test),
                                   p_values(analysis, permutation_test)};
  const std::vector<double> adjusted[] = {holm_adjusted(p[0]), holm_adjusted(p[1]), holm_adjusted(p[2])};
  Table table{{"rival", "lead, points", "95% from", "to", "wins", "losses", "Cohen dz", "rank-biserial r",
               "Wilcoxon p", "Wilcoxon Holm", "t p", "t Holm", "permutation p", "permutation Holm"},
              {}};
  for (std::size_t k = 0; k < analysis.duels.size(); ++k) {
    const std::vector<double>& differences = analysis.duels[k].differences;
    const auto [low, high] = confidence_interval(differences);
    const auto count = [&](double sign) {
      return std::to_string(
          std::ranges::count_if(differences, [&](double value) { return sign * value > 1e-12; }));
    };
    Row& row = table.rows.emplace_back(Row{analysis.label(*analysis.duels[k].rival),
                                           percent(mean_of(differences)), percent(low), percent(high),
                                           count(1), count(-1), fixed(paired_t_test(differences).effect, 2),
                                           fixed(wilcoxon_test(differences).effect, 2)});
    for (int test = 0; test < 3; ++test)
      row.insert(row.end(), {p_text(p[test][k]), p_text(adjusted[test][k])});
  }
  document.add(CaptionedTable{"tests",
                              fmt::format("{} against each rival, over subjects. The tests are two-sided. "
                                          "Holm's correction covers these rows, "
                                          "but not the choice of each method's best settings.",
                                          analysis.label(analysis.winner())),
                              std::move(table)});
}

void add_friedman(const Analysis& analysis, Document& document) {
  std::vector<std::vector<double>> scores(analysis.standings.subjects.size());
  for (const Standing* standing : analysis.contenders) {
    const std::vector<double> accuracies = analysis.standings.by_subject(*standing, "accuracy");
    for (std::size_t s = 0; s < scores.size(); ++s) scores[s].push_back(accuracies[s]);
  }
  std::erase_if(scores, [](const auto& row) {
    return std::ranges::any_of(row, [](double value) { return std::isnan(value); });
  });
  if (analysis.contenders.size() < 3 || scores.size() < 2) return;
  const Friedman result = friedman_test(scores);
  Table table{{"method", "mean rank"}, {}};
  for (std::size_t k = 0; k < result.mean_ranks.size(); ++k)
    table.rows.push_back({analysis.label(*analysis.contenders[k]), fixed(result.mean_ranks[k], 2)});
  document.add(CaptionedTable{
      "friedman",
      fmt::format(
          "Ranks within each of {} subjects; 1 is the best. Friedman's chi-squared is {:.2f}, with p = {}.",
          scores.size(), result.statistic, p_text(result.p)),
      std::move(table)});
}

void add_stouffer(const Analysis& analysis, Document& document) {
  Table table{{"rival", "data set", "subjects", "lead, points", "one-sided p"}, {}};
  for (const Duel& duel : analysis.duels) {
    std::map<std::string, std::vector<double>> by_dataset;
    for (std::size_t k = 0; k < duel.subjects.size(); ++k)
      by_dataset[analysis.standings.subjects[duel.subjects[k]].dataset].push_back(duel.differences[k]);
    if (by_dataset.size() < 2) continue;
    std::vector<double> p, weights;
    for (const auto& [dataset, differences] : by_dataset) {
      p.push_back(wilcoxon_test(differences).p_greater);
      weights.push_back(std::sqrt(differences.size()));
      table.rows.push_back({analysis.label(*duel.rival), dataset, std::to_string(differences.size()),
                            percent(mean_of(differences)), p_text(p.back())});
    }
    table.rows.push_back({analysis.label(*duel.rival), "combined", std::to_string(duel.subjects.size()),
                          percent(mean_of(duel.differences)), p_text(stouffer_combined(p, weights))});
  }
  if (!table.rows.empty())
    document.add(CaptionedTable{"stouffer",
                                "Wilcoxon tests in each data set, and Stouffer's combination, weighted by "
                                "the root of the number of subjects.",
                                std::move(table)});
}

void add_session_tests(const Analysis& analysis, Document& document) {
  const std::vector<SessionTest> tests = session_tests(analysis);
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
      fmt::format("{} against {} over the folds of each session, by Nadeau and Bengio's corrected t-test.",
                  analysis.label(analysis.winner()), analysis.label(*analysis.duels.front().rival)),
      std::move(table)});
}

void add_scatter_plots(const Analysis& analysis, Document& document) {
  constexpr std::size_t kMostPlots = 3;
  const std::vector<double> own = analysis.standings.by_subject(analysis.winner(), "accuracy");
  for (const Duel& duel : std::span(analysis.duels).first(std::min(kMostPlots, analysis.duels.size()))) {
    const auto axis = [&](const Standing& standing) {
      return cut_short(analysis.label(standing), 20) + ", accuracy (%)";
    };
    Chart chart{axis(*duel.rival), axis(analysis.winner()), {{}}};
    chart.diagonal = true;
    for (std::size_t k = 0; k < duel.subjects.size(); ++k)
      chart.series.front().points.push_back(
          {100 * (own[duel.subjects[k]] - duel.differences[k]), 100 * own[duel.subjects[k]]});
    document.add(Figure{"paired-" + analysis.label(*duel.rival),
                        "Each subject's accuracy. Above the line, the winner is better.", draw(chart)});
  }
}

}  // namespace

std::string verdict(const Analysis& analysis) {
  const Duel& duel = analysis.duels.front();
  double p = holm_adjusted(p_values(analysis, wilcoxon_test)).front(),
         side = wilcoxon_test(duel.differences).effect;
  const char* test = "Wilcoxon test over subjects, Holm-corrected";
  if (duel.differences.size() < 2) {
    const std::vector<SessionTest> tests = session_tests(analysis);
    if (tests.size() != 1) return "One subject allows no test over subjects.";
    std::tie(p, side, test) =
        std::tuple(tests.front().result.p, tests.front().difference, "corrected t-test over folds");
  }
  const bool hopeless = duel.differences.size() > 1 && duel.differences.size() < 6;
  return fmt::format("{} (p = {}; {}).{}",
                     !(p < 0.05) ? "That difference may be chance"
                     : side > 0  ? "That difference is unlikely to be chance"
                                 : "But most subjects favour the other",
                     p_text(p), test,
                     hopeless ? " Fewer than six subjects can never reach p < 0.05 in this test." : "");
}

void add_tests(const Analysis& analysis, Document& document) {
  if (analysis.duels.empty() || (analysis.standings.subjects.size() < 2 && session_tests(analysis).empty()))
    return;
  document.add(Heading{"Is the difference real?"});
  if (analysis.standings.subjects.size() > 1) {
    add_paired_tests(analysis, document);
    add_scatter_plots(analysis, document);
    add_friedman(analysis, document);
    add_stouffer(analysis, document);
  }
  add_session_tests(analysis, document);
}

}  // namespace eegsweep::reports
