#pragma once

// What the variants of CSP share. docs/csp-variants.md defines each of them.

#include <array>

#include "host/learning/ascent.hpp"
#include "host/learning/pencil.hpp"
#include "host/methods/shared_keys.hpp"
#include "host/methods/spatial/csp.hpp"
#include "host/methods/spatial/trial_means.hpp"
#include "host/methods/stage_list.hpp"
#include "kernels/groups.hpp"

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
  Matrix mean_of(std::span<const int> some) const { return mean_of_trials(*matrices, some); }
  /// The side of each of side 0's trials, and then of side 1's.
  std::vector<int> sides() const {
    std::vector<int> all(trials[0].size());
    all.resize(all.size() + trials[1].size(), 1);
    return all;
  }
  Matrix total() const { return means[0] + means[1]; }
  /// The mean variance of a channel, by which penalties are scaled.
  double level() const { return total().trace() / (2 * means[0].rows()); }
  /// The means of runs of at least `size` of some trials.
  std::vector<Matrix> chunk_means(std::span<const int> some, int size) const {
    return means_of_chunks(*matrices, some, size);
  }
  /// One side's trial matrices after the rows of `filters`.
  std::vector<Matrix> filtered_matrices(int side, const Matrix& filters) const;
  /// A source's mean of one side, and the trials behind it.
  std::pair<Matrix, double> borrowed(const SourceSession& source, int side) const;
  /// The same for some sources together, or for all.
  std::pair<Matrix, double> pooled(int side, std::span<const int> sources) const;
  std::pair<Matrix, double> pooled(int side) const {
    return pooled(side, kernels::sequence(std::ssize(signals().sources)));
  }
  /// The centred samples of one side, in rows. Each trial is scaled to the trace of its matrix.
  Matrix samples(int side) const;
  /// Scales `matrix` to `weight` times the average trace of the means.
  void penalize(const Matrix& matrix, double weight);

  /// Makes an iteration's failure its fault, unless it has one.
  void note(Status status) {
    if (fault == nullptr) fault = fault_of_iteration(status);
  }
  void note_channels_used(const Matrix& filters) {
    choices.emplace_back("channels_used", (filters.cwiseAbs().colwise().sum().array() > 0).count());
  }
  void note_band(Interval band) {
    choices.emplace_back("sub_band_low", band.low);
    choices.emplace_back("sub_band_high", band.high);
  }
  Matrix end_of(Ascent ascent) {
    note(ascent.status);
    return std::move(ascent.point);
  }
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
  explicit CspVariant(const Settings& settings)
      : PairedCsp(settings), max_steps_(settings.has("max_steps") ? settings.integer("max_steps") : 0) {}

  SpatialFit fit(const Problems& problems) const final;
  Index most_sets(int classes) const override { return PairedCsp::most_sets(classes) * versions(); }
  Index working_matrices() const override { return 24; }
  bool reads_matrices() const override { return true; }

 protected:
  /// For a variant that takes the key.
  int max_steps() const { return max_steps_; }
  /// CSP's outer filters in its own coordinates, in which they are unit vectors and S is the identity.
  Matrix outer_units(const Matrix& plain) const {
    return outer_rows(Matrix::Identity(plain.rows(), plain.rows()), pairs());
  }

  virtual int versions() const { return 1; }
  /// Sees all contrasts at once, those of one problem in a row.
  virtual void prepare(const Problems& /*problems*/, std::span<Contrast> /*contrasts*/) const {}
  virtual void reshape(Contrast& /*contrast*/) const {}
  /// `plain` has every filter within the rank, which is at least two.
  virtual std::vector<Filters> refine(Contrast& /*contrast*/, Matrix plain) const {
    return {{std::move(plain)}};
  }

 private:
  int max_steps_;
};

/// The entry of a variant that has a static `parameters()`, and here takes some `further` ones.
template <class Variant>
StageEntry<SpatialFilter> variant_entry(const char* name, const char* help,
                                        const std::vector<Parameter>& further = {}) {
  std::vector<Parameter> parameters = Variant::parameters();
  parameters.insert(parameters.end(), further.begin(), further.end());
  return stage_entry<SpatialFilter, Variant>({name, help, std::move(parameters)});
}

/// Replaces each of `rows` by `find(side, row, earlier)`. The sides take turns, from the outermost filters
/// inward; `earlier` holds what has been found so far.
Matrix find_in_turn(Matrix rows, const std::function<Matrix(int, const Matrix&, const Matrix&)>& find);

/// Those of the `earlier` of `find_in_turn` that belong to the side whose turn it is.
Matrix of_same_side(const Matrix& earlier);

/// Calls `body(k)` for each k below `count`, on all threads.
void for_each_costly(Index count, const std::function<void(Index)>& body);

}  // namespace eegsweep::host
