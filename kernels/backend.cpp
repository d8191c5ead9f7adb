#include "kernels/backend.hpp"

#include <algorithm>
#include <chrono>

#include "kernels/extreme_rows.hpp"
#include "kernels/module_path.hpp"

namespace eegsweep::kernels {

// A module links its own copy of this file.
std::string Backend::build_id() const { return own_build_id(); }

void Backend::time_later(const std::function<void()>& work, const SharedSeconds& total) {
  const auto start = std::chrono::steady_clock::now();
  work();
  *total += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double Backend::timed(const std::function<void()>& work) {
  const auto seconds = std::make_shared<std::atomic<double>>();
  time_later(work, seconds);
  wait();
  return *seconds;
}

Batch Backend::allocate_packed(Index count, Index n) {
  return {allocate({count, 1, packed_size(n)}), {count, n, n}, Layout::packed};
}

Batch Backend::allocate_compact(Index count, Index n) {
  return compact_layout() == Layout::packed ? allocate_packed(count, n) : allocate({count, n, n});
}

void Backend::upload_from(const std::function<void(std::span<double>)>& write, std::vector<double>& buffer,
                          BatchView target) {
  buffer.resize(target.shape().size());
  write(buffer);
  upload_later(buffer, target);
}

void Backend::submatrices(ConstBatchView covariances, std::span<const int> rows, BatchView out) {
  std::vector<int> elements;
  elements.reserve(rows.size() * rows.size());
  for (const int row : rows) {
    for (const int col : rows)
      elements.push_back(static_cast<int>(packed_size(std::max(row, col)) + std::min(row, col)));
  }
  const ConstBatchView numbers(covariances.address<std::byte>(),
                               {covariances.count(), 1, covariances.stored_size()}, precision());
  gather(numbers, sequence(covariances.count()), elements, out);
}

void Backend::project(ConstBatchView matrices, ConstBatchView transforms, std::span<const Range> ranges,
                      ProjectionOptions options, BatchView out) {
  congruence(matrices, transforms, ranges, out);
  if (options.to_unit_trace) normalize_trace(out);
}

void Backend::upload(std::span<const double> values, BatchView target) {
  upload_later(values, target);
  wait();
}

Deferred<Statuses> Backend::tangent_space(ConstBatchView matrices, const Groups& groups,
                                          std::span<const int> fitted, BatchView vectors,
                                          MeanOptions options) {
  Batch means = allocate({groups.size(), matrices.rows(), matrices.cols()});
  const Deferred<Statuses> of_means = riemannian_mean(matrices, groups.heads(fitted), means, options),
                           mapped = tangent_map(matrices, groups, means, vectors);
  const std::vector offsets(groups.offsets().begin(), groups.offsets().end());
  return then(of_means, [mapped, offsets](Statuses statuses) {
    for (std::size_t g = 0; g < statuses.size(); ++g) {
      if (statuses[g] == Status::ok)
        statuses[g] = *std::max_element(&mapped.get()[offsets[g]], mapped.get().data() + offsets[g + 1]);
    }
    return statuses;
  });
}

void Backend::extreme_filters(ConstBatchView filters, ConstBatchView eigenvalues, std::span<const int> sets,
                              int rank, BatchView out) {
  const Index n = filters.cols();
  const std::vector<double> values = downloaded(eigenvalues);
  std::vector<int> rows;
  rows.reserve(sets.size() * out.rows());
  for (const int set : sets) {
    ExtremeRows extremes(&values[set * n], rank);
    for (Index k = 0; k < out.rows(); ++k) rows.push_back(static_cast<int>(set * n + extremes.next()));
  }
  gather(filters.as_rows(), rows, sequence(n), out.as_rows());
}

Batch Backend::uploaded(std::span<const double> values, Shape shape) {
  if (std::ssize(values) != shape.size()) throw std::logic_error("the values do not fill the shape");
  Batch batch = allocate(shape);
  upload(values, batch);
  return batch;
}

std::vector<double> Backend::downloaded(ConstBatchView source) {
  std::vector<double> values(source.shape().size());
  download(source, values);
  return values;
}

}  // namespace eegsweep::kernels
