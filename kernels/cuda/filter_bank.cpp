#include "kernels/cuda/filter_bank.hpp"

#include "kernels/cuda/bodies/filter.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// A filter's transition over some samples: row l is what that much silence makes of unit state l.
///
/// In a narrow, low band its entries are large and nearly cancel, so its powers would lose digits in a
/// double.
class Transition {
 public:
  /// Over one segment, with the coefficients rounded to T. It is padded to `states` rows and columns.
  template <class T>
  static Transition of_segment(const IirFilter& filter, int states) {
    Transition transition(states);
    for (int l = 0; l < 2 * std::ssize(filter.sections); ++l) {
      long double* state = &transition.entries_[l * states];
      state[l] = 1;
      for (int step = 0; step < kSegmentSamples; ++step) {
        long double x = 0;
        for (std::size_t s = 0; s < filter.sections.size(); ++s)
          x = through_section<T>(filter.sections[s], x, state[2 * s], state[2 * s + 1]);
      }
    }
    return transition;
  }

  Transition followed_by(const Transition& next) const {
    Transition both(states_);
    for (int l = 0; l < states_; ++l) {
      for (int m = 0; m < states_; ++m) {
        for (int k = 0; k < states_; ++k)
          both.entries_[l * states_ + k] += entries_[l * states_ + m] * next.entries_[m * states_ + k];
      }
    }
    return both;
  }

  const std::vector<long double>& entries() const { return entries_; }

 private:
  explicit Transition(int states) : states_(states), entries_(static_cast<std::size_t>(states) * states) {}

  int states_;
  std::vector<long double> entries_;
};

/// The levels of the scan over that many segments, from the finest. Only the last has no whole group.
std::vector<ScanLevel> scan_levels(int segments) {
  std::vector<ScanLevel> levels{{.stride = 1, .first_transition = 0}};
  while (levels.back().nodes(segments) >= kScanGroup) {
    const ScanLevel finer = levels.back();
    levels.push_back(
        {.stride = finer.stride * kScanGroup, .first_transition = finer.first_transition + kScanGroup - 1});
  }
  return levels;
}

/// See `FilterPass::transitions`. There are `count` for each filter.
template <class T>
std::vector<double> scan_transitions(std::span<const IirFilter> filters, int states, int count) {
  std::vector<double> all;
  for (const IirFilter& filter : filters) {
    Transition over_stride = Transition::of_segment<T>(filter, states);
    Transition power = over_stride;
    for (int k = 0; k < count; ++k) {
      if (k > 0) power = power.followed_by(over_stride);
      // The power that spans a whole group is the first of the next level.
      if (k % (kScanGroup - 1) == 0) over_stride = power;
      all.insert(all.end(), power.entries().begin(), power.entries().end());
    }
  }
  return all;
}

template <class T>
void run_pass(Stream& stream, const FilterPass<T>& pass, std::span<const ScanLevel> levels) {
  stream.launch(FilterSegments<T>{pass, true});

  for (const ScanLevel level : levels.first(levels.size() - 1)) {
    const Index whole_groups = level.nodes(pass.segments) / kScanGroup;
    stream.for_each(pass.filters * whole_groups * pass.most_states * pass.rows,
                    SumSegmentGroups<T>{pass, level, whole_groups});
  }
  for (std::size_t height = levels.size(); height > 0; --height) {
    const ScanLevel level = levels[height - 1];
    const Index groups = blocks_for(level.nodes(pass.segments), kScanGroup);
    stream.for_each(pass.filters * groups * pass.rows, JoinSegments<T>{pass, level, groups});
  }

  stream.launch(FilterSegments<T>{pass, false});
}

}  // namespace

template <class T>
void run_filter_bank(Stream& stream, ConstBatchView signals, std::span<const IirFilter> filters,
                     BatchView out) {
  if (out.shape().size() == 0) return;
  if (signals.cols() > INT32_MAX / 4) fail("a filter", "the recording is too long for the GPU's indices");

  std::vector<FilterPlan> plans;
  std::vector<Biquad> sections;
  int longest_padding = 0;
  int most_states = 0;
  for (const IirFilter& filter : filters) {
    plans.push_back({.first_section = static_cast<int>(sections.size()),
                     .sections = static_cast<int>(filter.sections.size()),
                     .padding = static_cast<int>(filter.padding(signals.cols())),
                     .two_passes = !filter.causal && !filter.sections.empty(),
                     .starts_settled = !filter.causal || filter.settled});
    sections.insert(sections.end(), filter.sections.begin(), filter.sections.end());
    longest_padding = std::max(longest_padding, plans.back().padding);
    most_states = std::max(most_states, 2 * plans.back().sections);
  }

  const Index rows = signals.count() * signals.rows();
  const Index count = std::ssize(filters);
  const auto samples = static_cast<int>(signals.cols());
  const auto segments = static_cast<int>(blocks_for(samples + 2 * longest_padding, kSegmentSamples));
  const std::vector<ScanLevel> levels = scan_levels(segments);
  const int transitions_each = levels.back().first_transition + 1;

  const DeviceArray<T> tails = stream.allocate<T>(count * rows * longest_padding);
  const DeviceArray<T> states = stream.allocate<T>(count * most_states * segments * rows);
  const DeviceArray<double> transitions =
      stream.uploaded(scan_transitions<T>(filters, most_states, transitions_each));
  const DeviceArray<FilterPlan> all_plans = stream.uploaded(plans);
  const DeviceArray<Biquad> all_sections = stream.uploaded(sections);
  FilterPass<T> pass{.input = signals.address<T>(),
                     .output = out.address<T>(),
                     .tails = tails,
                     .states = states,
                     .transitions = transitions,
                     .plans = all_plans,
                     .sections = all_sections,
                     .rows = rows,
                     .filters = count,
                     .samples = samples,
                     .tail_length = longest_padding,
                     .segments = segments,
                     .most_states = most_states,
                     .transitions_each = transitions_each,
                     .is_backward = false};
  run_pass(stream, pass, levels);

  if (std::ranges::none_of(plans, &FilterPlan::two_passes)) return;
  pass.is_backward = true;
  run_pass(stream, pass, levels);
}

template void run_filter_bank<double>(Stream&, ConstBatchView, std::span<const IirFilter>, BatchView);
template void run_filter_bank<float>(Stream&, ConstBatchView, std::span<const IirFilter>, BatchView);

}  // namespace eegsweep::kernels::cuda
