// IIR filter banks, one signal row in each lane.

#if defined(EEGSWEEP_SIMD_FILTER) == defined(HWY_TARGET_TOGGLE)
#ifdef EEGSWEEP_SIMD_FILTER
#undef EEGSWEEP_SIMD_FILTER
#else
#define EEGSWEEP_SIMD_FILTER
#endif

#include <algorithm>
#include <span>

#include "kernels/backend.hpp"
#include "kernels/batch.hpp"
#include "kernels/cpu/scratch.hpp"
#include "kernels/cpu/simd/lanes.hpp"
#include "kernels/groups.hpp"
#include "kernels/iir.hpp"

HWY_BEFORE_NAMESPACE();
namespace eegsweep::kernels::HWY_NAMESPACE {

/// One pass of a filter over `samples` vectors that lie `step` apart.
template <class T>
struct FilterPass {
  /// The constant input to which the sections have settled.
  Vec<T> level;
  const Vec<T>* input;
  Vec<T>* output;
  Index step;
  Index samples;
  /// Samples that the next rows will need, of which the pass may fetch half a vector for each of its own. Its
  /// arithmetic so hides the wait for main memory.
  std::span<const T> upcoming;
};

/// Runs `Count` sections, with their states in registers.
template <class T, int Count>
HWY_NOINLINE void run_sections(const Biquad* sections, const FilterPass<T>& pass) {
  const auto [level, input, output, step, samples, upcoming] = pass;
  Vec<T> b0[Count], b1[Count], b2[Count], a1[Count], a2[Count], state0[Count], state1[Count];
  for (int s = 0; s < Count; ++s) {
    b0[s] = splat<T>(sections[s].b0);
    b1[s] = splat<T>(sections[s].b1);
    b2[s] = splat<T>(sections[s].b2);
    a1[s] = splat<T>(sections[s].a1);
    a2[s] = splat<T>(sections[s].a2);
    state0[s] = level * splat<T>(sections[s].steady0);
    state1[s] = level * splat<T>(sections[s].steady1);
  }
  for (Index t = 0; t < samples; ++t) {
    Vec<T> x = input[t * step];
    HWY_UNROLL(4)
    for (int s = 0; s < Count; ++s) {
      const Vec<T> y = hn::MulAdd(b0[s], x, state0[s]);
      state0[s] = hn::NegMulAdd(a1[s], y, hn::MulAdd(b1[s], x, state1[s]));
      state1[s] = hn::NegMulAdd(a2[s], y, b2[s] * x);
      x = y;
    }
    output[t * step] = x;
  }
}

/// The same for sections with the numerator b0 (1 - 1/z²), as a Butterworth band-pass has. With all gains
/// applied at the input, each takes three operations, of which one waits for the last sample (direct form I).
template <class T, int Count>
HWY_NOINLINE HWY_FLATTEN void run_plain_sections(const Biquad* sections, const FilterPass<T>& pass) {
  const Vec<T>* input = pass.input;
  Vec<T>* output = pass.output;
  const Index step = pass.step;
  const Index samples = pass.samples;
  const std::span<const T> upcoming = pass.upcoming;

  // Entry s + 1 is the output of section s, which is zero while the input is constant. Each section lags one
  // sample behind the one before it, so that none waits for another.
  Vec<T> a1[Count], a2[Count], first[Count + 1], second[Count + 1], third[Count + 1];
  double later_gain = 1;
  for (int s = 0; s < Count; ++s) {
    a1[s] = splat<T>(sections[s].a1);
    a2[s] = splat<T>(sections[s].a2);
    first[s + 1] = second[s + 1] = third[s + 1] = splat<T>(0);
    if (s > 0) later_gain *= sections[s].b0;
  }
  const Vec<T> gain = splat<T>(sections[0].b0 * later_gain);
  first[0] = second[0] = third[0] = pass.level * splat<T>(-sections[0].steady1 * later_gain);
  const auto advance = [&](Index t, bool inside, Vec<T>* oldest, const Vec<T>* older,
                           const Vec<T>* newest) HWY_ATTR {
    HWY_UNROLL(4)
    for (int s = Count - 1; s >= 0; --s)
      oldest[s + 1] =
          hn::NegMulAdd(a1[s], newest[s + 1], hn::NegMulAdd(a2[s], older[s + 1], newest[s] - oldest[s]));
    if (inside || t < samples) oldest[0] = gain * input[t * step];
    if (inside || (t >= Count && t < samples + Count)) output[(t - Count) * step] = oldest[Count];
  };
  Index t = 0;
  const auto run_to = [&](Index end, bool inside) HWY_ATTR {
    for (; t < end; t += 3) {
      if (const Index fetched = t * kLanes<T> / 2; fetched + 2 * kLanes<T> <= std::ssize(upcoming))
        prefetch_all(&upcoming[fetched], 2 * kLanes<T>);
      advance(t, inside, first, second, third);
      advance(t + 1, inside, second, third, first);
      advance(t + 2, inside, third, first, second);
    }
  };
  run_to(Count, false);
  run_to(samples - 2, true);
  run_to(samples + Count, false);
}

template <class T, bool Plain>
void run_cascade(std::span<const Biquad> sections, FilterPass<T> pass) {
  while (!sections.empty()) {
    const std::size_t count = sections.size() >= 4 ? 4 : std::min<std::size_t>(sections.size(), 2);
    const auto run = count == 4   ? (Plain ? run_plain_sections<T, 4> : run_sections<T, 4>)
                     : count == 2 ? (Plain ? run_plain_sections<T, 2> : run_sections<T, 2>)
                                  : (Plain ? run_plain_sections<T, 1> : run_sections<T, 1>);
    run(sections.data(), pass);
    sections = sections.subspan(count);
    pass.input = pass.output;
  }
}

/// Filters `signal` into `result`. They may be the same, and both have room for the filter's padding before
/// and after them.
template <class T>
void filter_lanes(const IirFilter& filter, Vec<T>* signal, Vec<T>* result, Index samples,
                  std::span<const T> upcoming) {
  bool plain = true;
  for (const Biquad& s : filter.sections) plain = plain && s.b1 == 0 && s.b2 == -s.b0;
  const auto run = plain ? run_cascade<T, true> : run_cascade<T, false>;
  if (filter.causal) {
    run(filter.sections, {filter.settled ? signal[0] : splat<T>(0), signal, result, 1, samples, upcoming});
    return;
  }
  const Index padding = filter.padding(samples);
  const Index last = samples - 1;
  for (Index i = 1; i <= padding; ++i) {
    signal[-i] = signal[0] + signal[0] - signal[i];
    signal[last + i] = signal[last] + signal[last] - signal[last - i];
  }
  run(filter.sections,
      {signal[-padding], signal - padding, result - padding, 1, samples + 2 * padding, upcoming});
  Vec<T>* end = result + last + padding;
  run(filter.sections, {*end, end, end, -1, samples + padding, upcoming.subspan(upcoming.size() / 2)});
}

/// In ascending order, and without overlaps.
inline Stretches union_of(std::span<const Stretches> lists) {
  Stretches all, joined;
  for (const Stretches& own : lists) all.insert(all.end(), own.begin(), own.end());
  std::ranges::sort(all, {}, &Range::first);
  for (const Range range : all) {
    if (joined.empty() || range.first > joined.back().first + joined.back().count) joined.push_back(range);
    joined.back().count = std::max(joined.back().count, range.first + range.count - joined.back().first);
  }
  return joined;
}

/// Filters the rows from `first_row`, as many as there are lanes, with every filter.
template <class T>
void filter_rows(ConstBatchView rows, Index first_row, std::span<const IirFilter> filters,
                 const Stretches& wanted, BatchView out_rows) {
  const Index samples = rows.cols();
  const Index count = rows.count() - first_row;
  Index padding = 0;
  for (const IirFilter& filter : filters) padding = std::max(padding, filter.padding(samples));
  Scratch scratch;
  Vec<T>* signal = scratch.take<Vec<T>>(samples + 2 * padding) + padding;
  Vec<T>* spare = filters.size() > 1 ? scratch.take<Vec<T>>(samples + 2 * padding) + padding : nullptr;
  pack<T>(LanePointers<const T>::spaced(rows.address<T>(first_row), samples, count), 0, samples, signal);
  const Index next_rows = std::clamp<Index>(count - kLanes<T>, 0, kLanes<T>);
  const std::span upcoming(rows.address<T>(first_row + std::min(count, kLanes<T>)), next_rows * samples);
  for (Index f = 0; f < std::ssize(filters); ++f) {
    const bool passes = filters[f].sections.empty();
    // The last filter works in place, which needs half the cache.
    Vec<T>* result = passes || f + 1 == std::ssize(filters) ? signal : spare;
    if (!passes) filter_lanes<T>(filters[f], signal, result, samples, upcoming);
    const auto target =
        LanePointers<T>::spaced(out_rows.address<T>(f * rows.count() + first_row), samples, count);
    for (const Range range : wanted) unpack<T>(result + range.first, 1, range.count, target, range.first);
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
