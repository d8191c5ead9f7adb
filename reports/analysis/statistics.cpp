#include "reports/analysis/statistics.hpp"

#include <algorithm>
#include <boost/math/distributions/chi_squared.hpp>
#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>
#include <numbers>
#include <numeric>
#include <random>

#include "reports/store/scores.hpp"

namespace eegsweep::reports {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
using StudentsT = boost::math::students_t_distribution<double, InDoubles>;
using Normal = boost::math::normal_distribution<double, InDoubles>;

/// Scores that differ by rounding alone must tie.
double without_noise(double value) { return std::round(value * 1e12) / 1e12; }

double sample_deviation(std::span<const double> values) {
  return deviation_of(values) * std::sqrt(values.size() / (values.size() - 1.0));
}

TestResult from_tails(double greater, double less, double effect) {
  return {std::min(1.0, 2 * std::min(greater, less)), greater, effect};
}

struct Ranking {
  /// From 1 for the least, and shared by ties.
  std::vector<double> ranks;
  /// The sum of t³ - t over the groups of t ties.
  double ties = 0;

  explicit Ranking(std::vector<double> values) {
    for (double& value : values) value = without_noise(value);
    std::vector<double> sorted = values;
    std::ranges::sort(sorted);
    for (const double value : values) {
      const auto equal = std::ranges::equal_range(sorted, value);
      ranks.push_back(equal.begin() - sorted.begin() + (equal.size() + 1) / 2.0);
      ties += static_cast<double>(equal.size() * equal.size() - 1);
    }
  }
};

}  // namespace

Interval95 confidence_interval(std::span<const double> values) { return corrected_interval(values, 0, 0); }

Interval95 corrected_interval(std::span<const double> values, double test_to_train_ratio,
                              double least_variance) {
  if (values.size() < 2) return {NAN, NAN};
  const double variance = std::max(std::pow(sample_deviation(values), 2), least_variance),
               half = quantile(StudentsT(values.size() - 1.0), 1 - kAlpha / 2) *
                      std::sqrt(variance * (1.0 / values.size() + test_to_train_ratio));
  return {mean_of(values) - half, mean_of(values) + half};
}

Interval95 wilson_interval(double share, double trials) {
  const double added = std::pow(quantile(Normal(), 1 - kAlpha / 2), 2) / trials, centre = share + added / 2,
               half = std::sqrt(added * (share * (1 - share) + added / 4));
  return {(centre - half) / (1 + added), (centre + half) / (1 + added)};
}

double normal_tail(double z) { return std::erfc(z / std::numbers::sqrt2) / 2; }

TestResult paired_t_test(std::span<const double> differences) { return corrected_t_test(differences, 0); }

TestResult corrected_t_test(std::span<const double> differences, double test_to_train_ratio) {
  if (differences.size() < 2) return {NAN, NAN, NAN};
  const double mean = without_noise(mean_of(differences)),
               deviation = without_noise(sample_deviation(differences));
  const double effect = mean == 0 ? 0 : mean / deviation,
               t = effect / std::sqrt(1.0 / differences.size() + test_to_train_ratio);
  const StudentsT distribution(differences.size() - 1.0);
  return from_tails(cdf(distribution, -t), cdf(distribution, t), effect);
}

TestResult wilcoxon_test(std::span<const double> differences) {
  std::vector<double> kept, sizes;
  std::ranges::copy_if(differences, std::back_inserter(kept),
                       [](double value) { return without_noise(value) != 0; });
  if (kept.empty()) return {1, 0.5};
  std::ranges::transform(kept, std::back_inserter(sizes), [](double value) { return std::abs(value); });
  const Ranking ranking(sizes);
  const double n = std::ssize(kept), total = n * (n + 1) / 2;
  double positive = 0;
  for (std::size_t k = 0; k < kept.size(); ++k) positive += kept[k] > 0 ? ranking.ranks[k] : 0;
  const double effect = 2 * positive / total - 1;
  // SciPy's choice between the exact distribution and the normal one.
  const bool plain = ranking.ties == 0 && kept.size() == differences.size();
  if (differences.size() > (plain ? 50 : 13)) {
    const double z = (positive - total / 2) / std::sqrt((n * (n + 1) * (2 * n + 1) - ranking.ties / 2) / 24);
    return from_tails(cdf(Normal(), -z), cdf(Normal(), z), effect);
  }
  // The chance of each rank sum, in halves.
  std::vector<double> chances(std::lround(2 * total) + 1);
  chances[0] = 1;
  for (const double rank : ranking.ranks) {
    const long step = std::lround(2 * rank);
    for (long sum = std::ssize(chances) - 1; sum >= 0; --sum)
      chances[sum] = (chances[sum] + (sum >= step ? chances[sum - step] : 0)) / 2;
  }
  const auto observed = chances.begin() + std::lround(2 * positive);
  return from_tails(std::accumulate(observed, chances.end(), 0.0),
                    std::accumulate(chances.begin(), observed + 1, 0.0), effect);
}

TestResult permutation_test(std::span<const double> differences) {
  constexpr std::size_t kMostForAll = 20, kDraws = 50'000;
  // The sum of the differences that are flipped, which is zero for the observed signs.
  std::vector<double> flipped{0};
  if (differences.size() <= kMostForAll) {
    for (const double value : differences) {
      const std::size_t half = flipped.size();
      flipped.resize(2 * half);
      for (std::size_t k = 0; k < half; ++k) flipped[half + k] = flipped[k] + value;
    }
  } else {
    std::mt19937_64 generator(0);
    flipped.resize(kDraws + 1);
    for (double& sum : std::span(flipped).subspan(1)) {
      for (std::uint64_t k = 0, bits = 0; k < differences.size(); ++k, bits >>= 1) {
        if (k % 64 == 0) bits = generator();
        sum += static_cast<double>(bits & 1) * differences[k];
      }
    }
  }
  const auto share = [&](double sign) {
    return static_cast<double>(
               std::ranges::count_if(flipped, [&](double sum) { return sign * sum < 1e-12; })) /
           flipped.size();
  };
  return from_tails(share(1), share(-1), 0);
}

double share_reaching(std::span<const double> draws, double observed) {
  return static_cast<double>(
             std::ranges::count_if(draws, [&](double value) { return !(value < observed - 1e-9); })) /
         std::ssize(draws);
}

int subjects_needed(std::size_t comparisons) {
  int subjects = 1;
  while (std::ldexp(2.0 * comparisons, -subjects) >= kAlpha) ++subjects;
  return subjects;
}

std::vector<std::vector<double>> sign_flips(std::size_t count) {
  constexpr std::size_t kMostForAll = 11;
  std::vector<std::vector<double>> flips(std::size_t{1} << std::min(count, kMostForAll),
                                         std::vector<double>(count, 1));
  std::mt19937_64 generator(0);
  for (std::size_t f = 1; f < flips.size(); ++f) {
    for (std::size_t k = 0; k < count; ++k)
      flips[f][k] = ((count <= kMostForAll ? f >> k : generator()) & 1) != 0 ? -1 : 1;
  }
  return flips;
}

std::vector<double> holm_adjusted(std::span<const double> p) {
  std::vector<std::size_t> order;
  for (std::size_t k = 0; k < p.size(); ++k) {
    if (!std::isnan(p[k])) order.push_back(k);
  }
  std::ranges::sort(order, {}, [&](std::size_t k) { return p[k]; });
  std::vector<double> adjusted(p.begin(), p.end());
  double highest = 0;
  for (std::size_t place = 0; place < order.size(); ++place)
    adjusted[order[place]] = highest = std::clamp((order.size() - place) * p[order[place]], highest, 1.0);
  return adjusted;
}

double stouffer_combined(std::span<const double> p, std::span<const double> weights) {
  double sum = 0, squares = 0;
  for (std::size_t k = 0; k < p.size(); ++k) {
    // An exact test can give 1, which would outweigh any other evidence.
    sum -= weights[k] * quantile(Normal(), std::clamp(p[k], 1e-300, 1 - 1e-16));
    squares += weights[k] * weights[k];
  }
  return cdf(Normal(), -sum / std::sqrt(squares));
}

Friedman friedman_test(const std::vector<std::vector<double>>& scores) {
  const double n = std::ssize(scores), k = std::ssize(scores.front());
  Friedman result{std::vector<double>(scores.front().size()), 0, 1};
  double ties = 0, spread = 0;
  for (const std::vector<double>& row : scores) {
    const Ranking ranking(row);
    ties += ranking.ties;
    for (std::size_t j = 0; j < row.size(); ++j) result.mean_ranks[j] += (k + 1 - ranking.ranks[j]) / n;
  }
  for (const double rank : result.mean_ranks) spread += std::pow(rank - (k + 1) / 2, 2);
  const double correction = 1 - ties / (n * k * (k * k - 1));
  if (!(correction > 0)) return result;
  result.statistic = 12 * n / (k * (k + 1)) * spread / correction;
  result.p =
      cdf(complement(boost::math::chi_squared_distribution<double, InDoubles>(k - 1), result.statistic));
  return result;
}

double critical_difference(std::size_t methods, std::size_t subjects) {
  const auto k = static_cast<double>(methods);
  // The chance that k standard normal variables span less than `range`, by an integral over the least of
  // them.
  const auto within = [&](double range) {
    constexpr double kStep = 0.05;
    double sum = 0;
    for (int step = -160; step <= 160; ++step)
      sum += pdf(Normal(), step * kStep) *
             std::pow(normal_tail(step * kStep) - normal_tail(step * kStep + range), k - 1);
    return k * sum * kStep;
  };
  double low = 0, high = 12;
  while (high - low > 1e-7) (within((low + high) / 2) < 1 - kAlpha ? low : high) = (low + high) / 2;
  return low * std::sqrt(k * (k + 1) / (12.0 * subjects));
}

double chance_threshold(int trials, double chance) {
  if (!(chance < 1)) return 1;
  int low = 0, high = trials;
  while (low < high) {
    const int middle = (low + high) / 2;
    const bool rare =
        boost::math::ibeta(middle + 1.0, static_cast<double>(trials - middle), chance, InDoubles()) <= 0.05;
    rare ? high = middle : low = middle + 1;
  }
  return static_cast<double>(low) / trials;
}

double fitted_exponent(std::span<const double> x, std::span<const double> y) {
  double centre = 0, products = 0, squares = 0;
  for (const double value : x) centre += std::log(value) / x.size();
  for (std::size_t k = 0; k < x.size(); ++k) {
    products += (std::log(x[k]) - centre) * std::log(y[k]);
    squares += std::pow(std::log(x[k]) - centre, 2);
  }
  return x.size() > 1 ? products / squares : NAN;
}

}  // namespace eegsweep::reports
