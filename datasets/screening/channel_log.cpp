#include "datasets/screening/channel_log.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "datasets/wide_loops.hpp"

namespace eegsweep::datasets {
namespace {

/// The shortest run on an extreme that counts. Real signals repeat a value, but hardly their peak so often.
constexpr Index kShortRun = 5;

struct PieceSummary {
  double least, most;
  bool is_finite, has_short_run;
};

/// This loop sees every sample of a sweep, so it is vectorised by hand.
EEGSWEEP_WIDE_LOOPS PieceSummary summary_of(std::span<const double> values) {
  constexpr std::size_t kLanes = 4;
  using Lanes = double __attribute__((vector_size(kLanes * sizeof(double))));
  Lanes least = Lanes{} + HUGE_VAL, most = -least, sum{}, highest_run = most, lowest_run = least;
  std::size_t t = 0;
  for (; t + kLanes + kShortRun <= values.size(); t += kLanes) {
    Lanes now, later;
    std::memcpy(&now, &values[t], sizeof(now));
    std::memcpy(&later, &values[t + kShortRun - 1], sizeof(later));
    least = now < least ? now : least;
    most = now > most ? now : most;
    sum += now;
    // Both ends of a run on an extreme lie on it.
    const Lanes lower = now < later ? now : later, higher = now > later ? now : later;
    highest_run = lower > highest_run ? lower : highest_run;
    lowest_run = higher < lowest_run ? higher : lowest_run;
  }
  PieceSummary summary{HUGE_VAL, -HUGE_VAL, true, false};
  double total = 0;
  for (std::size_t k = 0; k < kLanes; ++k) {
    summary.least = std::min(summary.least, least[k]);
    summary.most = std::max(summary.most, most[k]);
    total += sum[k];
  }
  for (const double value : values.subspan(t)) {
    summary.least = std::min(summary.least, value);
    summary.most = std::max(summary.most, value);
    total += value;
  }
  for (std::size_t k = 0; k < kLanes; ++k)
    summary.has_short_run =
        summary.has_short_run || highest_run[k] == summary.most || lowest_run[k] == summary.least;
  summary.is_finite = std::isfinite(total);
  return summary;
}

}  // namespace

ChannelLog::ChannelLog(const Channel& channel, int saturation_run)
    : floor_(channel.floor),
      ceiling_(channel.ceiling),
      saturation_run_(saturation_run),
      long_run_(std::max<Index>(16, std::lround(channel.sfreq / 4))) {}

void ChannelLog::add(std::span<const double> values, Index first) {
  const PieceSummary summary = summary_of(values);
  least_ = std::min(least_, summary.least);
  most_ = std::max(most_, summary.most);
  if (summary.is_finite && summary.least > floor_ && summary.most < ceiling_) {
    damaged_run_ = 0;
  } else {
    add_damage(values, first);
  }
  add_plateaus(values, first, (summary.has_short_run ? kShortRun : long_run_) / 2);
}

void ChannelLog::add_damage(std::span<const double> values, Index first) {
  for (Index t = 0; t < std::ssize(values); ++t) {
    damaged_run_ = values[t] > floor_ && values[t] < ceiling_ ? 0 : damaged_run_ + 1;
    if (damaged_run_ < saturation_run_ && std::isfinite(values[t])) continue;
    const Index start = first + t + 1 - damaged_run_;
    if (damage_.empty() || damage_.back().first != start) damage_.push_back({start, 0});
    damaged_samples_ += damaged_run_ - std::exchange(damage_.back().samples, damaged_run_);
  }
}

/// A run of twice the stride holds two neighbouring multiples of it, so only those are compared.
void ChannelLog::add_plateaus(std::span<const double> values, Index first, Index stride) {
  const Index size = std::ssize(values);
  const auto keep = [&](const Plateau& run) {
    if (is_long(run) || (run.span.samples >= kShortRun && (run.level == least_ || run.level == most_)))
      plateaus_.push_back(run);
  };
  Index head = 0, tail = size - 1;
  while (head < size && values[head] == open_.level) ++head;
  open_.span.samples += head;
  if (head == size) return;
  keep(open_);
  while (tail > head && values[tail - 1] == values.back()) --tail;
  for (Index t = head; t + stride < tail; t += stride) {
    if (values[t] != values[t + stride]) continue;
    Index start = t, end = t + 1;
    while (start > head && values[start - 1] == values[t]) --start;
    while (end < tail && values[end] == values[t]) ++end;
    keep({{first + start, end - start}, values[t]});
    t = std::max(t, end - stride);
  }
  open_ = {{first + tail, size - tail}, values.back()};
}

std::vector<ChannelLog::Plateau> ChannelLog::plateaus() const {
  std::vector<Plateau> all = plateaus_;
  if (open_.span.samples >= kShortRun) all.push_back(open_);
  std::erase_if(all, [&](const Plateau& run) {
    return !(run.level > floor_ && run.level < ceiling_) ||
           (!is_long(run) && run.level != least_ && run.level != most_);
  });
  return all;
}

}  // namespace eegsweep::datasets
