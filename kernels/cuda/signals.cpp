#include "kernels/cuda/signals.hpp"

#include "kernels/cuda/bodies/filter.hpp"
#include "kernels/cuda/bodies/moments.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Above this many rows a covariance goes to cuBLAS.
constexpr Index kLargestOwnCovariance = 128;

/// The cuts of some windows on the device, with the means of their rows.
template <class T>
class DeviceCuts {
 public:
  DeviceCuts(Stream& stream, ConstBatchView signals, const Windows& windows, std::span<const Cut> cuts,
             std::span<const int> channels)
      : cuts_(stream.uploaded(cuts)),
        offsets_(stream.uploaded(row_offsets(signals, windows, channels))),
        means_(stream.allocate<T>(std::ssize(cuts) * std::ssize(channels) * std::ssize(windows.shifts))),
        rows_{signals.address<T>(),
              cuts_,
              offsets_,
              means_,
              signals.shape().matrix_size(),
              std::ssize(cuts),
              std::ssize(channels) * std::ssize(windows.shifts),
              windows.length} {
    stream.launch(RowMeans<T>{rows_});
  }

  CutRows<T> rows() const { return rows_; }

 private:
  static std::vector<Index> row_offsets(ConstBatchView signals, const Windows& windows,
                                        std::span<const int> channels) {
    std::vector<Index> offsets;
    for (const int shift : windows.shifts) {
      for (const int channel : channels) offsets.push_back(channel * signals.cols() + shift);
    }
    return offsets;
  }

  DeviceArray<Cut> cuts_;
  DeviceArray<Index> offsets_;
  DeviceArray<T> means_;
  CutRows<T> rows_;
};

}  // namespace

template <class T>
void SignalKernels<T>::filter_bank(ConstBatchView signals, std::span<const IirFilter> filters,
                                   BatchView out) const {
  std::vector<FilterPlan> plans;
  std::vector<Biquad> sections;
  int longest = 0, most_states = 0;
  for (const IirFilter& filter : filters) {
    plans.push_back({static_cast<int>(sections.size()), static_cast<int>(filter.sections.size()),
                     static_cast<int>(filter.padding(signals.cols())),
                     !filter.causal && !filter.sections.empty(), !filter.causal || filter.settled});
    sections.insert(sections.end(), filter.sections.begin(), filter.sections.end());
    longest = std::max(longest, plans.back().padding);
    most_states = std::max(most_states, 2 * plans.back().sections);
  }
  if (out.shape().size() == 0) return;
  if (signals.cols() > INT32_MAX / 4) fail("a filter", "the recording is too long for the GPU's indices");
  const Index rows = signals.count() * signals.rows(), count = std::ssize(filters);
  const auto samples = static_cast<int>(signals.cols()),
             segments = static_cast<int>(blocks_for(samples + 2 * longest, kSegmentSamples));
  const DeviceArray<T> tails = stream.allocate<T>(count * rows * longest),
                       states = stream.allocate<T>(count * most_states * segments * rows);
  const DeviceArray<double> transitions = stream.allocate<double>(count * most_states * most_states);
  const DeviceArray<FilterPlan> all_plans = stream.uploaded(plans);
  const DeviceArray<Biquad> all_sections = stream.uploaded(sections);
  FilterPass<T> pass{signals.address<T>(),
                     out.address<T>(),
                     tails,
                     states,
                     transitions,
                     all_plans,
                     all_sections,
                     rows,
                     count,
                     samples,
                     longest,
                     segments,
                     most_states,
                     false};
  stream.for_each(count * most_states, FilterTransition<T>{pass});
  for (const bool is_backward : {false, true}) {
    if (is_backward && std::ranges::none_of(plans, &FilterPlan::two_passes)) return;
    pass.is_backward = is_backward;
    stream.launch(FilterSegments<T>{pass, true});
    stream.for_each(count * rows, JoinSegments<T>{pass});
    stream.launch(FilterSegments<T>{pass, false});
  }
}

template <class T>
void SignalKernels<T>::covariance(ConstBatchView signals, const Windows& windows, BatchView out) const {
  const std::vector<int> channels = sequence(signals.rows());
  const Index n = out.rows();
  if (n <= kLargestOwnCovariance && !vendor_only) {
    return stream.launch(CovarianceTiles<T>{
        DeviceCuts<T>(stream, signals, windows, windows.cuts, channels).rows(), out.address<T>()});
  }
  const Index at_once = stream.chunk_for(bytes_for<T>(n * (n + windows.length)));
  for (Index first = 0; first < std::ssize(windows.cuts); first += at_once) {
    const Index count = std::min(at_once, std::ssize(windows.cuts) - first);
    const DeviceCuts<T> cuts(stream, signals, windows, std::span(windows.cuts).subspan(first, count),
                             channels);
    const DeviceArray<T> centred = stream.allocate<T>(count * n * windows.length),
                         products = stream.allocate<T>(count * n * n);
    stream.for_each(count * n * windows.length, CopyCentred<T>{cuts.rows(), centred});
    stream.multiply<T>({centred}, {centred, true}, {count, n, n}, windows.length, products);
    stream.for_each(count * n * n, PlaceCovariance<T>{cuts.rows(), products, out.address<T>()});
  }
}

template <class T>
void SignalKernels<T>::fourth_moment(ConstBatchView signals, const Windows& windows,
                                     std::span<const int> channels, bool average_reference,
                                     BatchView out) const {
  const DeviceCuts<T> cuts(stream, signals, windows, windows.cuts, channels);
  stream.launch(FourthMoments<T>{cuts.rows(), std::ssize(channels), average_reference, out.address<T>()});
}

template struct SignalKernels<double>;
template struct SignalKernels<float>;

}  // namespace eegsweep::kernels::cuda
