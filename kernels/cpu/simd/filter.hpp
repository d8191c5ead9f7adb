// IIR filter banks, one signal row in each lane.

namespace eegsweep::kernels::HWY_NAMESPACE {

/// Runs `Count` sections over `samples` vectors that lie `step` apart, with their states in registers.
/// `Plain` sections have the numerator b0 (1 - 1/z²), as a Butterworth band-pass does, which saves
/// two operations of five once all their gains are applied at the input.
template <class T, int Count, bool Plain>
HWY_NOINLINE void run_sections(const Biquad* sections, Vec<T> level, const Vec<T>* input, Vec<T>* output,
                               Index step, Index samples) {
  Vec<T> b0[Count], b1[Count], b2[Count], a1[Count], a2[Count], state0[Count], state1[Count];
  double later_gain = 1;
  for (int s = Count - 1; s >= 0; --s) {
    b0[s] = splat<T>(sections[s].b0);
    b1[s] = splat<T>(sections[s].b1);
    b2[s] = splat<T>(sections[s].b2);
    a1[s] = splat<T>(sections[s].a1);
    a2[s] = splat<T>(sections[s].a2);
    state0[s] = level * splat<T>(sections[s].steady0 * later_gain);
    state1[s] = level * splat<T>(sections[s].steady1 * later_gain);
    if (Plain) later_gain *= sections[s].b0;
  }
  const Vec<T> gain = splat<T>(later_gain);
  for (Index t = 0; t < samples; ++t) {
    Vec<T> x = Plain ? gain * input[t * step] : input[t * step];
    HWY_UNROLL(4)
    for (int s = 0; s < Count; ++s) {
      const Vec<T> y = Plain ? x + state0[s] : hn::MulAdd(b0[s], x, state0[s]);
      state0[s] = hn::NegMulAdd(a1[s], y, Plain ? state1[s] : hn::MulAdd(b1[s], x, state1[s]));
      state1[s] = Plain ? hn::NegMulSub(a2[s], y, x) : hn::NegMulAdd(a2[s], y, b2[s] * x);
      x = y;
    }
    output[t * step] = x;
  }
}

template <class T, bool Plain>
void run_cascade(std::span<const Biquad> sections, Vec<T> level, const Vec<T>* input, Vec<T>* output,
                 Index step, Index samples) {
  while (!sections.empty()) {
    const std::size_t count = sections.size() >= 4 ? 4 : std::min<std::size_t>(sections.size(), 2);
    if (count == 4) run_sections<T, 4, Plain>(sections.data(), level, input, output, step, samples);
    if (count == 2) run_sections<T, 2, Plain>(sections.data(), level, input, output, step, samples);
    if (count == 1) run_sections<T, 1, Plain>(sections.data(), level, input, output, step, samples);
    sections = sections.subspan(count);
    input = output;
  }
}

/// Filters `signal` into `result`. Both have room for the filter's padding before and after them.
template <class T>
void filter_lanes(const IirFilter& filter, Vec<T>* signal, Vec<T>* result, Index samples) {
  bool plain = true;
  for (const Biquad& s : filter.sections) plain = plain && s.b1 == 0 && s.b2 == -s.b0;
  const auto run = plain ? run_cascade<T, true> : run_cascade<T, false>;
  if (filter.causal) {
    run(filter.sections, splat<T>(0), signal, result, 1, samples);
    return;
  }
  const Index padding = filter.padding(samples);
  const Index last = samples - 1;
  for (Index i = 1; i <= padding; ++i) {
    signal[-i] = signal[0] + signal[0] - signal[i];
    signal[last + i] = signal[last] + signal[last] - signal[last - i];
  }
  run(filter.sections, signal[-padding], signal - padding, result - padding, 1, samples + 2 * padding);
  Vec<T>* end = result + last + padding;
  run(filter.sections, *end, end, end, -1, samples + padding);
}

/// Filters the rows from `first_row`, as many as there are lanes, with every filter.
template <class T>
void filter_rows(ConstBatchView rows, Index first_row, std::span<const IirFilter> filters,
                 BatchView out_rows) {
  const Index samples = rows.cols();
  const Index count = rows.count() - first_row;
  Index padding = 0;
  for (const IirFilter& filter : filters) padding = std::max(padding, filter.padding(samples));
  Scratch scratch;
  Vec<T>* signal = scratch.take<Vec<T>>(samples + 2 * padding) + padding;
  Vec<T>* result = scratch.take<Vec<T>>(samples + 2 * padding) + padding;
  pack<T>(LanePointers<const T>::spaced(rows.address<T>(first_row), samples, count), 0, samples, signal);
  for (Index f = 0; f < std::ssize(filters); ++f) {
    const bool passes = filters[f].sections.empty();
    if (!passes) filter_lanes<T>(filters[f], signal, result, samples);
    T* target = out_rows.address<T>(f * rows.count() + first_row);
    unpack<T>(passes ? signal : result, 1, samples, LanePointers<T>::spaced(target, samples, count), 0);
  }
}

}  // namespace eegsweep::kernels::HWY_NAMESPACE
