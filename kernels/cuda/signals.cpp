#include "kernels/cuda/signals.hpp"

#include "kernels/cuda/bodies/moments.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// The cuts of some windows on the device.
template <class T>
class DeviceCuts {
 public:
  DeviceCuts(Stream& stream, ConstBatchView signals, const Windows& windows, std::span<const Cut> cuts,
             std::span<const int> channels)
      : stream_(stream),
        cuts_(stream.uploaded(cuts)),
        offsets_(stream.uploaded(row_offsets(signals, windows, channels))),
        rows_{.signals = signals.address<T>(),
              .cuts = cuts_,
              .row_offsets = offsets_,
              .means = nullptr,
              .signal_size = signals.shape().matrix_size(),
              .count = std::ssize(cuts),
              .rows = std::ssize(channels) * std::ssize(windows.shifts),
              .length = windows.length} {}

  CutRows<T> rows() const { return rows_; }

  /// Queues the finding of their means.
  CutRows<T> centred_rows() {
    means_ = stream_.allocate<T>(rows_.count * rows_.rows);
    CutRows<T> centred = rows_;
    centred.means = means_;
    stream_.launch(RowMeans<T>{centred});
    return centred;
  }

 private:
  static std::vector<Index> row_offsets(ConstBatchView signals, const Windows& windows,
                                        std::span<const int> channels) {
    std::vector<Index> offsets;
    for (const int shift : windows.shifts) {
      for (const int channel : channels) offsets.push_back(channel * signals.cols() + shift);
    }
    return offsets;
  }

  Stream& stream_;
  DeviceArray<Cut> cuts_;
  DeviceArray<Index> offsets_;
  DeviceArray<T> means_{nullptr, nullptr};
  CutRows<T> rows_;
};

/// How many cuts to pack at a time. Any thread may read sessions, and its budget has room for one more copy
/// of the signals, however their windows overlap.
template <class T>
Index cuts_at_once(const Stream& stream, ConstBatchView signals, Index numbers_each) {
  const Index room = std::max(bytes_for<T>(signals.shape().size()), stream.limits().pinned_bytes);
  return std::clamp<Index>(room / bytes_for<T>(numbers_each), 1,
                           stream.chunk_for(bytes_for<T>(numbers_each)));
}

}  // namespace

template <class T>
void SignalKernels<T>::download_windows(ConstBatchView signals, const Windows& windows,
                                        std::span<const int> channels,
                                        std::span<const std::span<double>> out) const {
  const Index size = std::ssize(channels) * std::ssize(windows.shifts) * windows.length;
  const Index at_once = cuts_at_once<T>(stream, signals, std::max<Index>(1, size));
  for (Index first = 0; first < std::ssize(windows.cuts); first += at_once) {
    const auto cuts =
        std::span(windows.cuts).subspan(first, std::min(at_once, std::ssize(windows.cuts) - first));
    const DeviceArray<T> packed = stream.allocate<T>(std::ssize(cuts) * size);
    stream.launch(PackRows<T>{DeviceCuts<T>(stream, signals, windows, cuts, channels).rows(), packed});

    std::vector<std::span<double>> targets;
    for (const Cut cut : cuts) targets.push_back(out[cut.output]);
    stream.download_into<T>(packed, targets);
  }
}

template <class T>
void SignalKernels<T>::covariance(ConstBatchView signals, const Windows& windows, BatchView out) const {
  const std::vector<int> channels = sequence(signals.rows());
  const Index n = out.rows();
  if (n <= SmallCovariances<T>::kLargestOrder && !vendor_only) {
    return stream.launch(SmallCovariances<T>{
        DeviceCuts<T>(stream, signals, windows, windows.cuts, channels).centred_rows(), out.address<T>()});
  }
  const Index at_once = cuts_at_once<T>(stream, signals, n * (n + windows.length));
  for (Index first = 0; first < std::ssize(windows.cuts); first += at_once) {
    const Index count = std::min(at_once, std::ssize(windows.cuts) - first);
    DeviceCuts<T> cuts(stream, signals, windows, std::span(windows.cuts).subspan(first, count), channels);
    const DeviceArray<T> centred = stream.allocate<T>(count * n * windows.length),
                         products = stream.allocate<T>(count * n * n);
    stream.launch(PackRows<T>{cuts.centred_rows(), centred});
    stream.multiply<T>({centred}, {centred, true}, {count, n, n}, windows.length, products);
    stream.for_each(count * n * n, PlaceCovariance<T>{cuts.rows(), products, out.address<T>()});
  }
}

template <class T>
void SignalKernels<T>::fourth_moment(ConstBatchView signals, const Windows& windows,
                                     std::span<const int> channels, bool average_reference,
                                     BatchView out) const {
  DeviceCuts<T> cuts(stream, signals, windows, windows.cuts, channels);
  stream.launch(
      FourthMoments<T>{cuts.centred_rows(), std::ssize(channels), average_reference, out.address<T>()});
}

template struct SignalKernels<double>;
template struct SignalKernels<float>;

}  // namespace eegsweep::kernels::cuda
