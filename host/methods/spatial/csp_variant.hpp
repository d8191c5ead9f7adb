#pragma once

// What the variants of CSP share. docs/csp-variants.md defines each of them.

#include <array>

#include "host/learning/pencil.hpp"
#include "host/methods/spatial/csp.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {

/// One class against the others, in one fold. Side 0 is the class, and side 1 the rest.
struct Contrast {
  const Problem* problem = nullptr;
  int label = 0;
  /// Which of the stage's `versions` this is.
  int version = 0;
  /// The training trials, in their order.
  std::array<std::vector<int>, 2> trials = {};
  std::array<Matrix, 2> means = {};
  /// By trial, for a stage that reads them.
  std::shared_ptr<const std::vector<Matrix>> matrices = {};
  /// Added to the other side's mean when each side's filters are found; or empty.
  Matrix penalty = {};
  const Fault* fault = nullptr;
  Tuned choices = {};

  const TrialSignals& signals() const { return *problem->signals; }
  Matrix mean_of(std::span<const int> some) const;
  /// The means of runs of `size` trials of one side.
  std::vector<Matrix> chunk_means(int side, int size) const;
  /// A source's mean of one side, and the trials behind it.
  std::pair<Matrix, double> borrowed(const SourceSession& source, int side) const;
  /// The centred samples of one side, in rows. Each trial is scaled to the trace of its matrix.
  Matrix samples(int side) const;
  /// Scales `matrix` to `weight` times the average trace of the means.
  void penalize(const Matrix& matrix, double weight);
};

/// Filters in rows: side 0's best first, and side 1's best last.
struct Filters {
  Matrix rows;
  /// See `FilterSet`.
  Matrix spectral_weights = {};
};

/// A variant changes the means before all folds' CSP problems are solved in one batch, or the filters after.
class CspVariant : public PairedCsp {
 public:
  using PairedCsp::PairedCsp;

  SpatialFit fit(const Problems& problems) const final;
  Index most_sets(int classes) const override { return PairedCsp::most_sets(classes) * versions(); }
  Index working_matrices() const override { return 24; }
  bool reads_matrices() const override { return true; }

 protected:
  virtual int versions() const { return 1; }
  /// Sees all contrasts at once, those of one problem in a row.
  virtual void prepare(const Problems& /*problems*/, std::span<Contrast> /*contrasts*/) const {}
  virtual void reshape(Contrast& /*contrast*/) const {}
  /// `plain` has every filter within the rank, which is at least two.
  virtual std::vector<Filters> refine(Contrast& /*contrast*/, Matrix plain) const {
    return {{std::move(plain)}};
  }
};

/// The entry of a variant that has a static `parameters()`.
template <class Variant>
StageEntry<SpatialFilter> variant_entry(const char* name, const char* help) {
  return stage_entry<SpatialFilter, Variant>({name, help, Variant::parameters()});
}

/// A number that inner cross-validation may choose from `candidates`.
Parameter tunable(const char* name, double fallback, const char* help, double most,
                  std::vector<double> candidates);
Parameter penalty_parameter();
Parameter chunk_parameter();

/// Calls `body(k)` for each k below `count`, on all threads.
void for_each_costly(Index count, const std::function<void(Index)>& body);

}  // namespace eegsweep::host
