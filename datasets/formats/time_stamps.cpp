#include "datasets/formats/time_stamps.hpp"

#include <algorithm>
#include <cmath>

#include "datasets/median.hpp"

namespace eegsweep::datasets {
namespace {

/// The share by which the clock of a cheap amplifier may be off.
constexpr double kClockError = 0.011;

/// The median time for one sample, measured across `lag` of them.
double median_period(std::span<const double> stamps, Index lag) {
  const Index stride = std::max<Index>(1, std::ssize(stamps) / 10'000) | 1;
  std::vector<double> periods;
  for (Index k = lag; k < std::ssize(stamps); k += stride)
    periods.push_back((stamps[k] - stamps[k - lag]) / lag);
  return median_of(std::move(periods));
}

bool are_even(std::span<const double> stamps, double period) {
  Index even = 0;
  for (std::size_t k = 1; k < stamps.size(); ++k)
    even += std::abs(stamps[k] - stamps[k - 1] - period) <= 0.6 * period ? 1 : 0;
  return period > 0 && even >= 0.95 * (std::ssize(stamps) - 1);
}

/// A stamp is never early, so the least lateness on each side of a jump shows how many samples were lost.
std::vector<Index> find_gaps(std::span<const double> stamps, double period, double tolerated,
                             const std::vector<Index>& known) {
  constexpr double kRestart = -32, kLongestBacklog = 4096;
  const auto least_lateness = [&](Index first, Index end) {
    double least = HUGE_VAL;
    for (Index k = first; k < end; ++k) least = std::min(least, stamps[k] / period - k);
    return least;
  };
  std::vector<Index> gaps;
  for (Index k = 1; k < std::ssize(stamps); ++k) {
    const double step = (stamps[k] - stamps[k - 1]) / period;
    bool is_gap = step < kRestart || std::ranges::binary_search(known, k);
    if (!is_gap && step > tolerated + 1) {
      const auto reach = static_cast<Index>(256 + std::min(2 * step, kLongestBacklog));
      is_gap = least_lateness(k, std::min(k + reach, std::ssize(stamps))) -
                   least_lateness(std::max(k - reach, gaps.empty() ? 0 : gaps.back()), k) >
               tolerated;
    }
    if (is_gap) gaps.push_back(k);
  }
  return gaps;
}

/// A least-squares line through each stretch. Short stretches take the slope of all together.
void fit_lines(std::span<const double> stamps, StampedClock& clock) {
  constexpr Index kLongEnough = 5000;
  std::vector<Index> ends = clock.gaps;
  ends.push_back(std::ssize(stamps));
  std::vector<double> means, slopes;
  double all_products = 0, all_squares = 0;
  Index first = 0;
  for (const Index end : ends) {
    double sum = 0, products = 0, squares = 0;
    for (Index k = first; k < end; ++k) {
      const double place = k - (first + end - 1) / 2.0, time = stamps[k] - stamps[first];
      sum += time;
      products += place * time;
      squares += place * place;
    }
    means.push_back(stamps[first] + sum / (end - first));
    slopes.push_back(end - first >= kLongEnough ? products / squares : 0);
    all_products += products;
    all_squares += squares;
    first = end;
  }
  clock.rate = all_products > 0 && std::isfinite(all_products) ? all_squares / all_products : 0;
  clock.starts.clear();
  clock.rates.clear();
  for (std::size_t s = 0; s < ends.size() && clock.rate > 0; ++s) {
    clock.rates.push_back(slopes[s] > 0 ? 1 / slopes[s] : clock.rate);
    clock.starts.push_back(means[s] - (ends[s] - (s == 0 ? 0 : ends[s - 1]) - 1) / 2.0 / clock.rates.back());
  }
}

}  // namespace

double StampedClock::nominal_rate(double seconds_per_unit) const {
  const double hertz = rate / seconds_per_unit;
  if (is_even) return std::abs(hertz - std::round(hertz)) < 1e-3 * hertz ? std::round(hertz) : hertz;
  constexpr double kUsualRates[] = {100, 125, 128, 160,  200,  220,  250, 256,
                                    300, 500, 512, 1000, 1024, 2000, 2048};
  for (const double usual : kUsualRates) {
    if (std::abs(hertz - usual) < kClockError * usual) return usual;
  }
  // A rarer rate, such as 240 Hz, is round, as one that losses leave hardly is.
  if (const double round = 20 * std::round(hertz / 20); std::abs(hertz - round) < 0.003 * hertz) return round;
  // Lost packets only ever lower the rate.
  for (const double usual : kUsualRates) {
    if (lost_share(seconds_per_unit, usual) > 0) return usual;
  }
  return std::round(hertz);
}

double StampedClock::lost_share(double seconds_per_unit, double sfreq) const {
  constexpr double kMostLost = 0.2;
  const double share = 1 - rate / seconds_per_unit / sfreq;
  return !is_even && share >= kClockError && share <= kMostLost ? share : 0;
}

StampedClock fit_clock(std::span<const double> stamps, const std::vector<Index>& known_gaps, bool wireless,
                       double longest_bridged) {
  StampedClock clock;
  if (stamps.size() < 2) return clock;
  double period = median_period(stamps, 1);
  const bool even = are_even(stamps, period);
  clock.is_even = even && !wireless;
  if (!even) period = median_period(stamps, std::clamp<Index>(std::ssize(stamps) / 4, 1, 2000));
  // The second round knows the rate well enough to judge long stretches.
  for (int round = 0; round < 2 && period > 0; ++round) {
    clock.gaps = find_gaps(stamps, period, clock.is_even ? 1.5 : longest_bridged, known_gaps);
    fit_lines(stamps, clock);
    period = clock.rate > 0 ? 1 / clock.rate : 0;
  }
  return clock;
}

void follow_clock(const StampedClock& clock, double seconds_per_unit, Index samples, Recording& recording) {
  recording.cut_at(samples, clock.gaps);
  if (clock.starts.size() != recording.segments.size()) return;
  // A clock that starts again cannot place events.
  for (std::size_t s = 1; s < clock.starts.size(); ++s) {
    const double earlier_length = recording.segments[s - 1].samples / clock.rates[s - 1];
    if (clock.starts[s] < clock.starts[s - 1] + earlier_length / 2) return;
  }
  for (std::size_t s = 0; s < clock.starts.size(); ++s) {
    recording.segment_times.push_back(clock.starts[s] * seconds_per_unit);
    recording.segment_rates.push_back(clock.rates[s] / seconds_per_unit);
  }
}

}  // namespace eegsweep::datasets
