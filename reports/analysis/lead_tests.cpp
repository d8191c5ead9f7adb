#include "reports/analysis/lead_tests.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>

#include "kernels/parallel.hpp"
#include "reports/analysis/statistics.hpp"

namespace eegsweep::reports {
namespace {

/// Each method's best mean score, with each subject's scores multiplied by its sign; NaN without a candidate.
std::vector<double> best_scores(const Contest& contest, std::span<const double> signs) {
  Eigen::VectorXd totals = Eigen::VectorXd::Zero(contest.scores.rows());
  for (Eigen::Index s = 0; s < contest.scores.cols(); ++s) totals += signs[s] * contest.scores.col(s);
  std::vector<double> best;
  best.reserve(contest.methods.size());
  for (const auto [first, count] : contest.methods)
    best.push_back(count > 0 ? totals.segment(first, count).maxCoeff() / std::ssize(signs) : NAN);
  return best;
}

std::vector<LeadTest> observed_leads(const Contest& contest) {
  const std::vector<double> best = best_scores(contest, std::vector<double>(contest.subjects.size(), 1));
  std::vector<LeadTest> tests(best.size());
  for (std::size_t m = 0; m < best.size(); ++m)
    tests[m].lead = std::isnan(best[m]) ? 0 : best.front() - best[m];
  return tests;
}

/// For each draw, the largest lead that noise gives any candidate over the best of another method.
std::vector<double> largest_leads(const TrialNoise& noise, const std::vector<Entrants>& methods) {
  std::vector<double> leads(noise.cols());
  for (Eigen::Index draw = 0; draw < noise.cols(); ++draw) {
    for (const Entrants& own : methods) {
      if (own.count == 0) continue;
      const float highest = noise.col(draw).segment(own.first, own.count).maxCoeff();
      for (const Entrants& other : methods) {
        if (other.count > 0 && &other != &own)
          leads[draw] = std::max<double>(leads[draw], highest - noise(other.first, draw));
      }
    }
  }
  return leads;
}

}  // namespace

std::vector<LeadTest> test_leads_by_sign_flips(const Contest& contest) {
  std::vector<LeadTest> tests = observed_leads(contest);
  std::vector<std::size_t> order;
  for (std::size_t m = 1; m < tests.size(); ++m) {
    if (contest.methods[m].count > 0) order.push_back(m);
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t m) { return std::abs(tests[m].lead); });
  // For each rival and flip, the range over the first method, that rival, and those with smaller leads.
  std::vector<std::vector<double>> ranges(tests.size());
  const std::vector<std::vector<double>> flips = sign_flips(contest.subjects.size());
  std::vector<std::vector<double>> bests(flips.size());
  kernels::parallel_for(std::ssize(flips), contest.scores.size(),
                        [&](kernels::Index first, kernels::Index last) {
                          for (kernels::Index f = first; f < last; ++f)
                            bests[f] = best_scores(contest, flips[f]);
                        });
  for (const std::vector<double>& best : bests) {
    double least = best.front(), most = least;
    for (const std::size_t m : order) {
      least = std::min(least, best[m]);
      most = std::max(most, best[m]);
      ranges[m].push_back(most - least);
    }
  }
  double p = 0;
  for (const std::size_t m : order | std::views::reverse)
    tests[m].p = p = std::max(p, share_reaching(ranges[m], std::abs(tests[m].lead)));
  return tests;
}

std::vector<LeadTest> test_leads_by_trials(const Contest& contest, const TrialNoise& noise,
                                           double inflation) {
  std::vector<LeadTest> tests = observed_leads(contest);
  std::vector<double> null = largest_leads(noise, contest.methods);
  // The observed lead counts as one more draw.
  null.push_back(HUGE_VAL);
  for (LeadTest& test : tests) test.p = share_reaching(null, std::abs(test.lead) / std::sqrt(inflation));
  return tests;
}

}  // namespace eegsweep::reports
