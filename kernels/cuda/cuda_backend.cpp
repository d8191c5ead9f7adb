#include "kernels/cuda/bodies/csp.hpp"
#include "kernels/cuda/bodies/moments.hpp"
#include "kernels/cuda/bodies/small_matrices.hpp"
#include "kernels/cuda/congruence.hpp"
#include "kernels/cuda/cuda_tables.hpp"
#include "kernels/cuda/device.hpp"
#include "kernels/cuda/filter_bank.hpp"
#include "kernels/cuda/peak_rates.hpp"
#include "kernels/cuda/riemann.hpp"
#include "kernels/cuda/signals.hpp"
#include "kernels/cuda/spatial_patterns.hpp"

namespace eegsweep::kernels::cuda {
namespace {

template <class T>
class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(const CudaOptions& options)
      : device_(options.device, options.sharers), vendor_only_(options.vendor_only) {}

  std::string description() const override { return "cuda (" + device_.name() + ")"; }
  Precision precision() const override { return kPrecisionOf<T>; }
  Capacity capacity() const override { return device_.capacity(); }
  Index take_peak_device_bytes() override { return device_.take_peak_bytes(); }
  DeviceTableMaker* table_maker() override { return &table_maker_; }

  void time_later(const std::function<void()>& work, const SharedSeconds& total) override {
    device_.stream().time_later(work, total);
  }
  void wait() override { device_.stream().synchronize(); }
  double seconds_waited() override { return device_.stream().seconds_waited(); }

  Batch allocate(Shape shape) override {
    Batch::Storage storage(nullptr, [this](std::byte* memory) { device_.release(memory); });
    storage.reset(device_.stream().allocate<std::byte>(bytes_for<T>(shape.size())).release());
    return {std::move(storage), shape, precision()};
  }

  void upload_later(std::span<const double> values, BatchView target) override {
    Stream& stream = device_.stream();
    if constexpr (std::is_same_v<T, double>) {
      stream.upload(values, target.address<T>());
    } else {
      stream.upload<T>(std::vector<T>(values.begin(), values.end()), target.address<T>());
    }
  }

  void download(ConstBatchView source, std::span<double> values) override {
    device_.stream().download_into(source.address<T>(), {&values, 1});
  }

  void gather(ConstBatchView source, std::span<const int> matrices, std::span<const int> elements,
              BatchView out) override {
    Stream& stream = device_.stream();
    const auto picked = stream.uploaded_once(matrices);
    const auto places = stream.uploaded_once(elements);
    stream.gather(source.address<T>(), {*picked, *places, source.shape().matrix_size(), std::ssize(elements)},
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
    run_filter_bank<T>(device_.stream(), signals, filters, out);
  }

  void download_windows(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                        std::span<const std::span<double>> out) override {
    signal_kernels().download_windows(signals, windows, channels, out);
  }

  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) override {
    const CuedWindows all{windows, 0, out};
    signal_kernels().covariances_from_blocks(signals, {&all, 1}, static_cast<double>(windows.length));
  }

  void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                               double block) override {
    signal_kernels().covariances_from_blocks(signals, all, block);
  }

  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) override {
    signal_kernels().fourth_moment(signals, windows, channels, average_reference, out);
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
    transform_ranges(algebra(), matrices, transforms, ranges, out);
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
    on.apply(eigen_function(function), {matrices.address<T>()}, matrices.count(), matrices.rows(),
             out.address<T>(), codes);
    return on.statuses(codes, matrices.count());
  }

  Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                     MeanOptions options) override {
    const Algebra<T> on = algebra();
    const DeviceArray<int> codes = on.stream.template allocate<int>(groups.size());
    find_means<T>(on, matrices.address<T>(), matrices.rows(), groups, means.address<T>(), options, codes);
    return on.statuses(codes, groups.size());
  }

  Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView distances) override {
    return relate(matrices, groups, references, {.distances = distances.address<T>()});
  }

  Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                                 BatchView vectors) override {
    return relate(matrices, groups, references, {.vectors = vectors.address<T>()});
  }

  Deferred<Statuses> tangent_space(ConstBatchView matrices, const Groups& groups, std::span<const int> fitted,
                                   BatchView vectors, MeanOptions options) override {
    const Algebra<T> on = algebra();
    const Index n = matrices.rows();
    const DeviceArray<T> means = on.stream.template allocate<T>(groups.size() * n * n);
    const DeviceArray<int> codes = on.stream.template allocate<int>(groups.size());
    find_means<T>(on, matrices.address<T>(), n, groups.heads(fitted), means, options, codes);
    relate_to_references<T>(on, matrices.address<T>(), n, groups, means,
                            {.vectors = vectors.address<T>(), .group_statuses = codes});
    return on.statuses(codes, groups.size());
  }

  Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                       BatchView filters, BatchView eigenvalues, Index ends) override {
    return find_spatial_patterns<T>(algebra(), {.first_means = first_means.address<T>(),
                                                .second_means = second_means.address<T>(),
                                                .count = first_means.count(),
                                                .n = static_cast<int>(first_means.rows()),
                                                .ends = ends,
                                                .filters = filters.address<T>(),
                                                .values = eigenvalues.address<T>()});
  }

  void extreme_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                       int rank, BatchView out) override {
    Stream& stream = device_.stream();
    const DeviceArray<int> picked = stream.uploaded(sets);
    stream.for_each(out.shape().size(), ExtremeFilter<T>{.filters = {filters.address<T>(), picked},
                                                         .values = {eigenvalues.address<T>(), picked},
                                                         .n = static_cast<int>(filters.cols()),
                                                         .rank = rank,
                                                         .kept = static_cast<int>(out.rows()),
                                                         .out = out.address<T>()});
  }

 private:
  Algebra<T> algebra() { return {device_.stream(), vendor_only_}; }
  SignalKernels<T> signal_kernels() { return {device_.stream(), vendor_only_}; }

  Deferred<Statuses> relate(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                            Relations<T> out) {
    const Algebra<T> on = algebra();
    const DeviceArray<int> codes = on.stream.template allocate<int>(groups.total());
    out.member_statuses = codes;
    relate_to_references(on, matrices.address<T>(), matrices.rows(), groups, references.address<T>(), out);
    return on.statuses(codes, groups.total());
  }

  Device device_;
  CudaTableMaker<T> table_maker_{device_};
  bool vendor_only_;
};

std::unique_ptr<Backend> make_backend(const CudaOptions& options) {
  if (options.precision == Precision::float32) return std::make_unique<CudaBackend<float>>(options);
  return std::make_unique<CudaBackend<double>>(options);
}

SolverLimits find_solver_limits(const CudaOptions& options, Index n) {
  Device device(options.device, options.sharers);
  Stream& stream = device.stream();
  return options.precision == Precision::float32 ? stream.solver_limits<float>(n)
                                                 : stream.solver_limits<double>(n);
}

PeakRates find_peak_rates(const CudaOptions& options) {
  Device device(options.device, options.sharers);
  Stream& stream = device.stream();
  return options.precision == Precision::float32 ? measure_peak_rates<float>(stream)
                                                 : measure_peak_rates<double>(stream);
}

}  // namespace
}  // namespace eegsweep::kernels::cuda

const eegsweep::kernels::CudaModule* eegsweep_cuda_module() {
  using namespace eegsweep::kernels;
  static const CudaModule module{.version = EEGSWEEP_VERSION,
                                 .survey = cuda::survey_gpus,
                                 .make_backend = cuda::make_backend,
                                 .close_context = cuda::close_context,
                                 .solver_limits = cuda::find_solver_limits,
                                 .peak_rates = cuda::find_peak_rates};
  return &module;
}
