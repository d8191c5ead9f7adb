#include "host/methods/stage_fits.hpp"

namespace eegsweep::host {

std::vector<kernels::Table> StageFits::stored(std::string_view name) const {
  std::vector<kernels::Table> views;
  views.reserve(stored_.size());
  for (const FittedArrays& fit : stored_) views.push_back(table_of(fit[name]));
  return views;
}

void StageFits::keep(const char* name, std::span<const kernels::Table> learnt) {
  for (std::size_t p = 0; p < kept_.size(); ++p) kept_[p].add(name, matrix_of(learnt[p]));
}

kernels::Batch StageFits::batch(kernels::Backend& backend, const char* name, kernels::Shape shape,
                                const std::function<void(kernels::BatchView)>& learn) {
  // A problem's matrices are stored one below the other.
  if (!stored_.empty()) {
    std::vector<double> values(shape.size());
    const Index rows = shape.count * shape.rows / std::ssize(stored_);
    for (Index p = 0; p < std::ssize(stored_); ++p)
      RowMatrix::Map(&values[p * rows * shape.cols], rows, shape.cols) = stored_[p][name];
    return backend.uploaded(values, shape);
  }
  kernels::Batch learnt = backend.allocate(shape);
  learn(learnt);
  if (kept_.empty()) return learnt;
  const std::vector<double> values = backend.downloaded(learnt);
  const Index rows = shape.count * shape.rows / std::ssize(kept_);
  for (Index p = 0; p < std::ssize(kept_); ++p)
    kept_[p].add(name, RowMatrix::Map(&values[p * rows * shape.cols], rows, shape.cols));
  return learnt;
}

}  // namespace eegsweep::host
