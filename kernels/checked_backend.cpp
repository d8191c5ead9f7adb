#include "kernels/checked_backend.hpp"

#include <algorithm>

namespace eegsweep::kernels {
namespace {

/// The checks of one call.
struct CallCheck {
  const char* operation;
  Precision precision;
  Layout compact_layout;

  void that(bool holds, const char* what) const {
    if (!holds) throw std::invalid_argument(std::string(operation) + ": " + what);
  }

  void shape(ConstBatchView batch, Shape wanted, const char* name) const {
    that(batch.layout() == Layout::full, "it cannot take packed matrices");
    if (batch.shape() == wanted && (batch.precision() == precision || wanted.size() == 0)) return;
    const auto text = [](Shape shape, Precision own) {
      return std::to_string(shape.count) + " × " + std::to_string(shape.rows) + " × " +
             std::to_string(shape.cols) + " in " + name_of(own);
    };
    throw std::invalid_argument(std::string(operation) + ": " + name + " must be " + text(wanted, precision) +
                                ", not " + text(batch.shape(), batch.precision()));
  }

  /// For an argument that may be compact: what the other checks take in its place.
  ConstBatchView as_if_full(ConstBatchView batch) const {
    that(batch.layout() == Layout::full || batch.layout() == compact_layout,
         "the layout is not the back end's");
    return {nullptr, batch.shape(), batch.precision()};
  }
  /// The same for one that must be packed.
  ConstBatchView packed_as_if_full(ConstBatchView batch) const {
    that(batch.layout() == Layout::packed, "the matrices must be packed");
    return {nullptr, batch.shape(), batch.precision()};
  }

  void own(ConstBatchView batch) const { shape(batch, batch.shape(), "the input"); }

  /// Returns their order.
  Index square(ConstBatchView matrices) const {
    shape(matrices, {matrices.count(), matrices.rows(), matrices.rows()}, "the matrices");
    return matrices.rows();
  }

  /// One more than the largest. As unsigned numbers, negative ones are too large.
  static Index reach_of(std::span<const int> places) {
    unsigned largest = 0;
    for (const int place : places) largest = std::max(largest, static_cast<unsigned>(place));
    return places.empty() ? 0 : Index{largest} + 1;
  }

  void indices(std::span<const int> places, Index end) const {
    that(reach_of(places) <= end, "an index is out of range");
  }

  void filled(const Groups& groups) const {
    for (Index g = 0; g < groups.size(); ++g) that(groups.size_of(g) > 0, "a group is empty");
  }

  void cuts(ConstBatchView signals, const Windows& windows, Index outputs) const {
    own(signals);
    that(windows.length > 0 && !windows.shifts.empty(), "the windows are empty");
    const auto [least, most] = std::ranges::minmax(windows.shifts);
    for (const Cut cut : windows.cuts) {
      that(cut.signal >= 0 && cut.signal < signals.count() && cut.output >= 0 && cut.output < outputs,
           "a cut's signal or output is out of range");
      that(cut.first_sample + least >= 0 && cut.first_sample + most + windows.length <= signals.cols(),
           "a cut reaches past its signal");
    }
  }

  void congruences(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                   ConstBatchView out) const {
    shape(transforms, {std::ssize(ranges), transforms.rows(), square(matrices)}, "the transforms");
    Index total = 0;
    for (const Range range : ranges) {
      that(range.first >= 0 && range.count >= 0 && range.first + range.count <= matrices.count(),
           "a range reaches past the matrices");
      total += range.count;
    }
    shape(out, {total, transforms.rows(), transforms.rows()}, "out");
  }

  void members(const Groups& groups, Index end) const {
    // Groups share lists, and each list is read once. All its bits together bound its largest entry, and are
    // far quicker to find.
    std::vector<std::pair<int, Index>> sizes_and_bounds(groups.list_count());
    for (Index g = 0; g < groups.size(); ++g) {
      const Groups::Group group = groups.all()[g];
      auto& [size, bound] = sizes_and_bounds[group.list];
      if (std::exchange(size, group.size) != group.size) {
        unsigned bits = 0;
        for (const int place : groups.positions(g)) bits |= static_cast<unsigned>(place);
        bound = Index{bits} + 1;
      }
      if (group.base + bound > end) bound = reach_of(groups.positions(g));
      that(group.base >= 0 && group.base + bound <= end, "an index is out of range");
    }
  }

  /// Returns the order of the matrices.
  Index grouped(ConstBatchView matrices, const Groups& groups) const {
    members(groups, matrices.count());
    return square(matrices);
  }
};

class CheckedBackend final : public Backend {
 public:
  explicit CheckedBackend(std::unique_ptr<Backend> inner) : inner_(std::move(inner)) {}

  std::string description() const override { return inner_->description(); }
  const Learner* learner() const override { return inner_->learner(); }
  Precision precision() const override { return precision_; }
  std::string build_id() const override { return inner_->build_id(); }
  Capacity capacity() const override { return inner_->capacity(); }
  Layout compact_layout() const override { return inner_->compact_layout(); }
  Index take_peak_device_bytes() override { return inner_->take_peak_device_bytes(); }
  DeviceTableMaker* table_maker() override { return inner_->table_maker(); }
  void time_later(const std::function<void()>& work, const SharedSeconds& total) override {
    inner_->time_later(work, total);
  }
  void wait() override { inner_->wait(); }
  double seconds_waited() override { return inner_->seconds_waited(); }

  Batch allocate(Shape shape) override {
    checks("allocate").that(shape.count >= 0 && shape.rows >= 0 && shape.cols >= 0, "a size is negative");
    return inner_->allocate(shape);
  }

  void upload_later(std::span<const double> values, BatchView target) override {
    const CallCheck check = checks("upload");
    check.own(target);
    check.that(std::ssize(values) == target.shape().size(), "the values do not fill the batch");
    inner_->upload_later(values, target);
  }

  void upload_from(const std::function<void(std::span<double>)>& write, std::vector<double>& buffer,
                   BatchView target) override {
    checks("upload").own(target);
    inner_->upload_from(write, buffer, target);
  }

  void download(ConstBatchView source, std::span<double> values) override {
    const CallCheck check = checks("download");
    check.own(source);
    check.that(std::ssize(values) == source.shape().size(), "the batch does not fill the values");
    inner_->download(source, values);
  }

  void gather(ConstBatchView source, std::span<const int> matrices, std::span<const int> elements,
              BatchView out) override {
    const CallCheck check = checks("gather");
    check.own(source);
    check.indices(matrices, source.count());
    check.indices(elements, source.shape().matrix_size());
    check.shape(out, {std::ssize(matrices), out.rows(), out.cols()}, "out");
    check.that(out.shape().matrix_size() == std::ssize(elements), "the elements do not fill a matrix of out");
    inner_->gather(source, matrices, elements, out);
  }

  void tabulate(ConstBatchView source, const Groups& groups, std::span<const int> elements,
                std::span<const WritableTable> out) override {
    const CallCheck check = checks("tabulate");
    check.own(source);
    check.members(groups, source.count());
    check.indices(elements, source.shape().matrix_size());
    check.that(std::ssize(out) == groups.size(), "each group needs one table");
    for (Index g = 0; g < groups.size(); ++g)
      check.that(out[g].rows == groups.size_of(g) && out[g].cols == std::ssize(elements),
                 "a table does not fit its group");
    inner_->tabulate(source, groups, elements, out);
  }

  void filter_bank(ConstBatchView signals, std::span<const IirFilter> filters, BatchView out) override {
    const CallCheck check = checks("filter_bank");
    check.own(signals);
    check.shape(out, {std::ssize(filters) * signals.count(), signals.rows(), signals.cols()}, "out");
    inner_->filter_bank(signals, filters, out);
  }

  void filter_stretches(ConstBatchView signals, std::span<const IirFilter> filters,
                        std::span<const Stretches> wanted, BatchView out) override {
    const CallCheck check = checks("filter_stretches");
    check.own(signals);
    check.shape(out, {std::ssize(filters) * signals.count(), signals.rows(), signals.cols()}, "out");
    check.that(std::ssize(wanted) == signals.count(), "each signal needs its stretches");
    for (const Stretches& own : wanted) {
      for (const auto [first, count] : own)
        check.that(first >= 0 && count >= 0 && first + count <= signals.cols(),
                   "a stretch reaches past its signal");
    }
    inner_->filter_stretches(signals, filters, wanted, out);
  }

  void download_windows(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                        std::span<const std::span<double>> out) override {
    const CallCheck check = checks("download_windows");
    check.cuts(signals, windows, std::ssize(out));
    check.indices(channels, signals.rows());
    const Index size = std::ssize(channels) * std::ssize(windows.shifts) * windows.length;
    for (const Cut cut : windows.cuts)
      check.that(std::ssize(out[cut.output]) == size, "an output does not fit its cut");
    inner_->download_windows(signals, windows, channels, out);
  }

  void covariance(ConstBatchView signals, const Windows& windows, BatchView out) override {
    const CallCheck check = checks("covariance");
    const Index n = signals.rows() * std::ssize(windows.shifts);
    check.cuts(signals, windows, out.count());
    check.shape(out, {out.count(), n, n}, "out");
    inner_->covariance(signals, windows, out);
  }

  void covariances_from_blocks(ConstBatchView signals, std::span<const CuedWindows> all,
                               double block) override {
    const CallCheck check = checks("covariances_from_blocks");
    check.that(!all.empty() && block >= 1, "it needs windows, and blocks of a sample or more");
    for (const CuedWindows& own : all) {
      check.that(own.windows.shifts == all.front().windows.shifts, "the windows differ in their shifts");
      check.cuts(signals, own.windows, own.out.count());
      const Index n = signals.rows() * std::ssize(own.windows.shifts);
      check.shape(check.packed_as_if_full(own.out), {own.out.count(), n, n}, "out");
    }
    inner_->covariances_from_blocks(signals, all, block);
  }

  void submatrices(ConstBatchView covariances, std::span<const int> rows, BatchView out) override {
    const CallCheck check = checks("submatrices");
    check.indices(rows, check.square(check.packed_as_if_full(covariances)));
    check.shape(check.as_if_full(out), {covariances.count(), std::ssize(rows), std::ssize(rows)}, "out");
    inner_->submatrices(covariances, rows, out);
  }

  void fourth_moment(ConstBatchView signals, const Windows& windows, std::span<const int> channels,
                     bool average_reference, BatchView out) override {
    const CallCheck check = checks("fourth_moment");
    check.cuts(signals, windows, out.count());
    check.indices(channels, signals.rows());
    check.shape(out, {out.count(), 1, 1}, "out");
    inner_->fourth_moment(signals, windows, channels, average_reference, out);
  }

  void shrink(BatchView matrices, Shrinkage shrinkage, ConstBatchView fourth_moments) override {
    const CallCheck check = checks("shrink");
    check.square(check.as_if_full(matrices));
    if (shrinkage.rule == Shrinkage::Rule::ledoit_wolf)
      check.shape(fourth_moments, {matrices.count(), 1, 1}, "the fourth moments");
    inner_->shrink(matrices, shrinkage, fourth_moments);
  }

  void normalize_trace(BatchView matrices) override {
    const CallCheck check = checks("normalize_trace");
    check.square(check.as_if_full(matrices));
    inner_->normalize_trace(matrices);
  }

  void congruence(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                  BatchView out) override {
    checks("congruence").congruences(matrices, transforms, ranges, out);
    inner_->congruence(matrices, transforms, ranges, out);
  }

  void project(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
               ProjectionOptions options, BatchView out) override {
    const CallCheck check = checks("project");
    check.congruences(check.as_if_full(matrices), transforms, ranges, out);
    inner_->project(matrices, transforms, ranges, options, out);
  }

  void arithmetic_mean(ConstBatchView matrices, const Groups& groups, BatchView means) override {
    check_means("arithmetic_mean", checks("arithmetic_mean").as_if_full(matrices), groups, means);
    inner_->arithmetic_mean(matrices, groups, means);
  }

  Deferred<Statuses> eigendecompose(ConstBatchView matrices, BatchView values, BatchView vectors) override {
    const CallCheck check = checks("eigendecompose");
    check.shape(values, {matrices.count(), 1, check.square(matrices)}, "the values");
    check.shape(vectors, matrices.shape(), "the vectors");
    return inner_->eigendecompose(matrices, values, vectors);
  }

  Deferred<Statuses> matrix_function(MatrixFunction function, ConstBatchView matrices,
                                     BatchView out) override {
    const CallCheck check = checks("matrix_function");
    check.square(matrices);
    check.shape(out, matrices.shape(), "out");
    return inner_->matrix_function(function, matrices, out);
  }

  std::unique_ptr<MeanStart> prepare_means(ConstBatchView pool) override {
    const CallCheck check = checks("prepare_means");
    check.square(pool);
    check.that(pool.count() > 0, "the pool is empty");
    return inner_->prepare_means(pool);
  }

  Deferred<Statuses> riemannian_mean(ConstBatchView matrices, const Groups& groups, BatchView means,
                                     MeanOptions options) override {
    check_means("riemannian_mean", matrices, groups, means);
    return inner_->riemannian_mean(matrices, groups, means, options);
  }

  Deferred<Statuses> riemannian_distance(ConstBatchView matrices, const Groups& groups,
                                         ConstBatchView references, BatchView distances) override {
    const CallCheck check = checks("riemannian_distance");
    const Index n = check.grouped(matrices, groups);
    check.shape(references, {groups.size(), n, n}, "the references");
    check.shape(distances, {groups.total(), 1, 1}, "the distances");
    return inner_->riemannian_distance(matrices, groups, references, distances);
  }

  Deferred<Statuses> tangent_map(ConstBatchView matrices, const Groups& groups, ConstBatchView references,
                                 BatchView vectors) override {
    const CallCheck check = checks("tangent_map");
    const Index n = check.grouped(matrices, groups);
    check.shape(references, {groups.size(), n, n}, "the references");
    check.shape(vectors, {groups.total(), 1, tangent_size(n)}, "the vectors");
    return inner_->tangent_map(matrices, groups, references, vectors);
  }

  Deferred<Statuses> tangent_space(ConstBatchView matrices, const Groups& groups, std::span<const int> fitted,
                                   BatchView vectors, MeanOptions options) override {
    const CallCheck check = checks("tangent_space");
    const Index n = check.grouped(matrices, groups);
    check.that(std::ssize(fitted) == groups.size(), "fitted needs a count for each group");
    for (Index g = 0; g < groups.size(); ++g)
      check.that(fitted[g] > 0 && fitted[g] <= groups.size_of(g), "a count in fitted is out of range");
    check.shape(vectors, {groups.total(), 1, tangent_size(n)}, "the vectors");
    return inner_->tangent_space(matrices, groups, fitted, vectors, options);
  }

  Deferred<std::vector<CspStatus>> csp(ConstBatchView first_means, ConstBatchView second_means,
                                       BatchView filters, BatchView eigenvalues, Index ends) override {
    const CallCheck check = checks("csp");
    check.shape(eigenvalues, {first_means.count(), 1, check.square(first_means)}, "the eigenvalues");
    check.shape(second_means, first_means.shape(), "the second means");
    check.shape(filters, first_means.shape(), "the filters");
    return inner_->csp(first_means, second_means, filters, eigenvalues, ends);
  }

  void extreme_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                       int rank, BatchView out) override {
    const CallCheck check = checks("extreme_filters");
    const Index n = check.square(filters);
    check.shape(eigenvalues, {filters.count(), 1, n}, "the eigenvalues");
    check.indices(sets, filters.count());
    check.shape(out, {std::ssize(sets), out.rows(), n}, "out");
    check.that(out.rows() <= rank && rank <= n, "there are fewer filters than are to be kept");
    inner_->extreme_filters(filters, eigenvalues, sets, rank, out);
  }

 private:
  CallCheck checks(const char* operation) const { return {operation, precision_, compact_layout()}; }

  void check_means(const char* operation, ConstBatchView matrices, const Groups& groups,
                   ConstBatchView means) const {
    const CallCheck check = checks(operation);
    const Index n = check.grouped(matrices, groups);
    check.filled(groups);
    check.shape(means, {groups.size(), n, n}, "the means");
  }

  std::unique_ptr<Backend> inner_;
  Precision precision_ = inner_->precision();
};

}  // namespace

std::unique_ptr<Backend> with_dimension_checks(std::unique_ptr<Backend> inner) {
  return std::make_unique<CheckedBackend>(std::move(inner));
}

}  // namespace eegsweep::kernels
