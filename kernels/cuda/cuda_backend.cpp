#include "kernels/cuda/bodies/filter.hpp"
#include "kernels/cuda/bodies/moments.hpp"
#include "kernels/cuda/bodies/small_matrices.hpp"
#include "kernels/cuda/device.hpp"
#include "kernels/cuda/riemann.hpp"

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

template <class T>
class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(const CudaOptions& options)
      : device_(options.device, options.sharers), vendor_only_(options.vendor_only) {}

  std::string description() const override { return "cuda (" + device_.name() + ")"; }
  Precision precision() const override { return kPrecisionOf<T>; }
  Capacity capacity() const override { return device_.capacity(); }
  double timed(const std::function<void()>& work) override { return device_.stream().timed(work); }

  Batch allocate(Shape shape) override {
    Batch::Storage storage(nullptr, [this](std::byte* memory) { device_.release(memory); });
    storage.reset(device_.stream().allocate<std::byte>(bytes_for<T>(shape.size())).release());
    return {std::move(storage), shape, precision()};
  }

  void upload(std::span<const double> values, BatchView target) override {
    Stream& stream = device_.stream();
    if constexpr (std::is_same_v<T, double>) {
      stream.upload(values, target.address<T>());
    } else {
      stream.upload<T>(std::vector<T>(values.begin(), values.end()), target.address<T>());
    }
    stream.synchronize();
  }

  void download(ConstBatchView source, std::span<double> values) override {
    const auto arrived = device_.stream().download_later(source.address<T>(), std::ssize(values));
    std::ranges::copy(arrived.get(), values.begin());
  }

  void gather(ConstBatchView source, std::span<const int> matrices, std::span<const int> elements,
              BatchView out) override {
    Stream& stream = device_.stream();
    const DeviceArray<int> picked = stream.uploaded(matrices), places = stream.uploaded(elements);
    stream.gather(source.address<T>(), {picked, places, source.shape().matrix_size(), std::ssize(elements)},
                  std::ssize(matrices), out.address<T>());
  }

  void tabulate(ConstBatchView source, const Groups& groups, std::span<const int> elements,
                std::span<const WritableTable> out) override {
    Stream& stream = device_.stream();
    const DeviceGroups all(stream, groups, 0, groups.size());
    const DeviceArray<T> rows = stream.allocate<T>(all.size() * std::ssize(elements));
    stream.gather<T>(
        source.address<T>(),
        {all.members, stream.uploaded(elements), source.shape().matrix_size(), std::ssize(elements)},
        all.size(), rows);
    const Deferred<std::vector<T>> values = stream.download_later<T>(rows, all.size() * std::ssize(elements));
    auto value = values.get().begin();
    for (const WritableTable& table : out) {
      for (Index k = 0; k < table.rows; ++k) {
        for (Index j = 0; j < table.cols; ++j) table(k, j) = *value++;
      }
    }
  }

  void filter_bank(ConstBatchView signals, std::span<const IirFilter> filters, BatchView out) override {
    std::vector<FilterPlan> plans;
    std::vector<Biquad> sections;
    int longest = 0;
    for (const IirFilter& filter : filters) {
      plans.push_back({static_cast<int>(sections.size()), static_cast<int>(filter.sections.size()),
                       static_cast<int>(filter.padding(signals.cols())),
                       !filter.causal && !filter.sections.empty(), !filter.causal || filter.settled});
      sections.insert(sections.end(), filter.sections.begin(), filter.sections.end());
      longest = std::max(longest, plans.back().padding);
    }
    Stream& stream = device_.stream();
    const Index rows = signals.count() * signals.rows();
    stream.launch(FilterRows<T>{signals.address<T>(), out.address<T>(),
                                stream.allocate<T>(std::ssize(filters) * rows * longest),
                                stream.uploaded(plans), stream.uploaded(sections), rows, signals.cols(),
                                std::ssize(filters), longest});
  }

  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) override {
    Stream& stream = device_.stream();
    const std::vector<int> channels = sequence(signals.rows());
    const Index n = out.rows();
    if (n <= kLargestOwnCovariance && !vendor_only_) {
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

  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) override {
    Stream& stream = device_.stream();
    const DeviceCuts<T> cuts(stream, signals, windows, windows.cuts, channels);
    stream.launch(FourthMoments<T>{cuts.rows(), std::ssize(channels), average_reference, out.address<T>()});
  }

  void shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) override {
    const T* moments = shrinkage.rule == Shrinkage::Rule::ledoit_wolf ? fourth_moments.address<T>() : nullptr;
    device_.stream().launch(
        Rescale<T>{matrices.address<T>(), matrices.count(), matrices.rows(), false, shrinkage, moments});
  }

  void normalize_trace(BatchView matrices) override {
    if (matrices.rows() <= kLargestThreadOrder)
      return device_.stream().for_each(matrices.count(),
                                       DivideByTrace<T>{matrices.address<T>(), matrices.rows()});
    device_.stream().launch(
        Rescale<T>{matrices.address<T>(), matrices.count(), matrices.rows(), true, {}, nullptr});
  }

  void congruence(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                  BatchView out) override {
    Groups inputs;
    for (const Range range : ranges) {
      const Index last = inputs.size() - 1;
      last >= 0 && inputs.size_of(last) == range.count ? inputs.repeat(last, range.first)
                                                       : inputs.add(sequence(range.count), range.first);
    }
    const Algebra<T> on = algebra();
    const DeviceGroups pairs(on.stream, inputs, 0, inputs.size());
    on.sandwich({{transforms.address<T>(), pairs.owners},
                 {matrices.address<T>(), pairs.members},
                 out.address<T>(),
                 pairs.size(),
                 transforms.rows(),
                 matrices.rows()});
  }

  void arithmetic_mean(ConstBatchView matrices, const Groups& groups, BatchView means) override {
    const Algebra<T> on = algebra();
    const DeviceGroups all(on.stream, groups, 0, groups.size());
    on.average({matrices.address<T>(), all.members}, all, matrices.shape().matrix_size(), means.address<T>());
  }

  Deferred<Statuses> eigendecompose(ConstBatchView matrices, BatchView values, BatchView vectors) override {
    const Algebra<T> on = algebra();
    const DeviceArray<int> codes = on.stream.template allocate<int>(matrices.count());
    on.decompose({.matrices = {matrices.address<T>()},
                  .count = matrices.count(),
                  .n = matrices.rows(),
                  .statuses = codes,
                  .values = values.address<T>(),
                  .vectors = vectors.address<T>()});
    return on.statuses(codes, matrices.count());
  }

  Deferred<Statuses> matrix_function(MatrixFunction function, ConstBatchView matrices,
                                     BatchView out) override {
    const Algebra<T> on = algebra();
    const DeviceArray<int> codes = on.stream.template allocate<int>(matrices.count());
    on.apply(function, matrices.address<T>(), matrices.count(), matrices.rows(), out.address<T>(), codes);
    return on.statuses(codes, matrices.count());
  }

  Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                     MeanOptions options) override {
    return find_means(algebra(), matrices.address<T>(), matrices.rows(), groups, means.address<T>(), options);
  }

  Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView distances) override {
    return relate_to_references<T>(algebra(), matrices.address<T>(), matrices.rows(), groups,
                                   references.address<T>(), nullptr, distances.address<T>());
  }

  Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                                 BatchView vectors) override {
    return relate_to_references<T>(algebra(), matrices.address<T>(), matrices.rows(), groups,
                                   references.address<T>(), vectors.address<T>(), nullptr);
  }

  Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                       BatchView filters, BatchView eigenvalues, Index /*ends*/) override {
    return algebra().csp(first_means.address<T>(), second_means.address<T>(), first_means.count(),
                         first_means.rows(), filters.address<T>(), eigenvalues.address<T>());
  }

 private:
  Algebra<T> algebra() { return {device_.stream(), vendor_only_}; }

  Device device_;
  bool vendor_only_;
};

std::unique_ptr<Backend> make_backend(const CudaOptions& options) {
  if (options.precision == Precision::float32) return std::make_unique<CudaBackend<float>>(options);
  return std::make_unique<CudaBackend<double>>(options);
}

}  // namespace
}  // namespace eegsweep::kernels::cuda

const eegsweep::kernels::CudaModule* eegsweep_cuda_module() {
  using namespace eegsweep::kernels;
  static const CudaModule module{EEGSWEEP_VERSION, cuda::survey_gpus, cuda::make_backend};
  return &module;
}
