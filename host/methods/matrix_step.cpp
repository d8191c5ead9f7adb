#include "host/methods/matrix_step.hpp"

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

FoldMatrices::FoldMatrices(kernels::Backend& backend, kernels::ConstBatchView shared,
                           std::vector<Problem> problems, std::vector<const CovarianceSpec*> specs)
    : backend_(backend),
      batch_(shared),
      problems_(std::move(problems)),
      specs_(std::move(specs)),
      faults_(problems_.size()),
      offsets_(problems_.size() + 1) {
  for (Index p = 0; p < size(); ++p) offsets_[p + 1] = offsets_[p] + problems_[p].matrices.count;
}

kernels::Batch FoldMatrices::allocate_copies() const {
  return backend_.allocate({offsets_.back(), batch_.rows(), batch_.cols()});
}

void FoldMatrices::replace(kernels::Batch copies) {
  copies_ = std::move(copies);
  batch_ = copies_;
  for (Index p = 0; p < size(); ++p) {
    problems_[p].matrices.first = offsets_[p];
    problems_[p].pool = nullptr;
    if (specs_[p]->normalize) backend_.normalize_trace(part_of(copies_, p));
  }
}

TrialSignals& FoldMatrices::copy_signals(Index problem) {
  TrialSignals& copy = signals_.emplace_back(*problems_[problem].signals);
  problems_[problem].signals = &copy;
  return copy;
}

}  // namespace eegsweep::host
