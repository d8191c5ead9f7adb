#include "kernels/device_tables.hpp"

#include <algorithm>

namespace eegsweep::kernels {
namespace {

constexpr Index kMostOperations = Index{1} << 29;
constexpr Index kOperationsOfExp = 16;

bool can_solve(const TableSize& size, Index unknowns) {
  constexpr Index kMostUnknowns = 640;
  return size.suits_device() && unknowns <= kMostUnknowns &&
         size.trials * unknowns * std::max(unknowns, size.columns) <= kMostOperations;
}

}  // namespace

bool TableSize::suits_device() const { return trials * columns <= kMostOperations / kOperationsOfExp; }

bool TableSize::suits_lasso_on_device() const { return can_solve(*this, std::min(trials, columns)); }

bool TableSize::suits_information_on_device(int bins) const {
  return bins == 0 && trials * trials * columns <= kMostOperations / kOperationsOfExp;
}

bool TableSize::suits_model_on_device(LinearOptions options) const {
  const Index unknowns = std::min(trials, columns) + 1;
  if (options.kind == LinearOptions::Kind::svm || options.kind == LinearOptions::Kind::shrunk_lda)
    return can_solve(*this, unknowns);
  if (options.kind == LinearOptions::Kind::logistic) {
    // The elastic net may take thousands of steps.
    constexpr Index kMostForEachStep = 1 << 17;
    return options.l1_ratio > 0 ? trials * columns * decision_width(classes) <= kMostForEachStep
                                : can_solve(*this, unknowns * decision_width(classes));
  }

  // LDA may need an eigendecomposition.
  constexpr Index kMostForLda = 64;
  return suits_device() && columns <= kMostForLda;
}

bool TableSize::suits_gaussian_svm_on_device() const { return can_solve(*this, trials + 1); }

}  // namespace eegsweep::kernels
