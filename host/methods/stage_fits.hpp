#pragma once

#include "host/methods/fitted_arrays.hpp"
#include "kernels/backend.hpp"

namespace eegsweep::host {

/// Where a stage gets each thing that it learns of a batch of problems. While it is fitted, that is the
/// function `learn`, which reads training trials alone; when it is applied, the stored fit. One function so
/// serves for both.
class StageFits {
 public:
  /// To fit. A sweep needs only the stage's output, and does not `keep` what was learnt.
  StageFits(Index problems, bool keep) : kept_(keep ? problems : 0) {}
  /// To apply one stored fit to each problem.
  explicit StageFits(std::span<const FittedArrays> stored) : stored_(stored) {}

  /// Whether what is learnt is needed only for the output of this call.
  bool are_transient() const { return stored_.empty() && kept_.empty(); }
  /// None while it is fitted.
  std::span<const FittedArrays> stored() const { return stored_; }
  /// Views of one array of each stored fit.
  std::vector<kernels::Table> stored(std::string_view name) const;

  /// Threads may call these three for different problems.
  template <class Learn>
  Matrix array(Index problem, const char* name, Learn learn) {
    if (!stored_.empty()) return stored_[problem][name];
    Matrix learnt = learn();
    if (!kept_.empty()) kept_[problem].add(name, learnt);
    return learnt;
  }
  template <class Learn>
  double number(Index problem, const char* name, Learn learn) {
    if (!stored_.empty()) return stored_[problem].number(name);
    const double learnt = learn();
    if (!kept_.empty()) kept_[problem].add_number(name, learnt);
    return learnt;
  }
  /// All that a problem has learnt.
  void keep(Index problem, FittedArrays learnt) {
    if (!kept_.empty()) kept_[problem] = std::move(learnt);
  }

  /// One array for each problem.
  void keep(const char* name, std::span<const kernels::Table> learnt);
  /// Matrices on the back end, equally many for each problem, which `learn` writes all at once.
  kernels::Batch batch(kernels::Backend& backend, const char* name, kernels::Shape shape,
                       const std::function<void(kernels::BatchView)>& learn);

  /// One for each problem, or none if they were not to be kept.
  std::vector<FittedArrays> take() { return std::move(kept_); }

 private:
  std::span<const FittedArrays> stored_;
  std::vector<FittedArrays> kept_;
};

}  // namespace eegsweep::host
