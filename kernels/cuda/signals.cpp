#include "kernels/cuda/signals.hpp"

#include "kernels/cuda/bodies/moments.hpp"

namespace eegsweep::kernels::cuda {
namespace {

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
void SignalKernels<T>::covariance(ConstBatchView signals, const Windows& windows, BatchView out) const {
  const std::vector<int> channels = sequence(signals.rows());
  const Index n = out.rows();
  if (n <= SmallCovariances<T>::kLargestOrder && !vendor_only) {
    return stream.launch(SmallCovariances<T>{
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
