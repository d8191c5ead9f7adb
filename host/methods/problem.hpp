#pragma once

// What the batched stages work on: folds of trial matrices that lie in a back end's memory.

#include <any>
#include <array>
#include <functional>
#include <map>
#include <vector>

#include <optional>
#include "datasets/montage.hpp"
#include "host/config/outside_model.hpp"
#include "host/config/settings.hpp"
#include "host/evaluation/split.hpp"
#include "host/learning/matrix.hpp"
#include "host/methods/fault.hpp"
#include "kernels/fold_tables.hpp"

namespace eegsweep::host {

/// Values that a fold chose, as by inner cross-validation.
using Tuned = std::vector<std::pair<std::string, double>>;

/// What a spatial filter needs beyond the channels of its own trials.
enum class ExtraData : std::uint8_t { none, other_subjects, earlier_sessions, eog, recording };
constexpr const char* kFromEog = "eog";

/// The mean matrices of a source subject's session, or of an earlier one, from which a method borrows.
struct SourceSession {
  std::string subject;
  /// By class.
  std::vector<Matrix> means = {};
  Vector counts = {};
  /// Of its first and its last trials.
  std::array<Matrix, 2> halves = {};
  /// By class, of the first half of its trials, rounded up.
  std::vector<Matrix> early_means = {};

  void change_matrices(const std::function<Matrix(const Matrix&)>& change) {
    for (Matrix& mean : means) mean = change(mean);
    for (Matrix& mean : early_means) mean = change(mean);
    for (Matrix& half : halves) half = change(half);
  }
};

/// What is known of each trial's samples beyond their covariance, as far as a stage has asked for it.
struct TrialSignals {
  std::vector<Index> lengths;
  std::vector<double> sfreq;
  std::vector<int> sessions = {};
  /// The pass band.
  Interval band = {};
  /// The filtered window, channels × samples, in the space of its covariance matrix.
  std::vector<RowMatrix> trials = {};
  /// See `spectra_of`.
  std::vector<Matrix> spectra = {};
  /// The covariances of the signals, and then of the EOG channels, with the EOG channels.
  std::vector<Matrix> with_eog = {};
  /// Borrowed from outside the cohort, in the same space.
  std::vector<SourceSession> sources = {};
  Matrix artefacts = {};
  /// The mean of |x|⁴ over the centred samples, divided by the square of the mean of |x|².
  Vector kurtosis = {};
  /// What a stage has worked out of these trials for an earlier fold. It only saves doing so again.
  mutable std::map<std::pair<const void*, int>, std::any> progress = {};

  /// For each session, a number that it shares with its subject's others.
  std::vector<int> subjects = {};
  /// The keys of the channels; none under an embedding.
  std::vector<std::string> channels = {};
  /// From those to the signals of the matrices; empty if they stay as they are.
  Matrix from_channels = {};

  std::vector<std::span<const SourceSession>> sources_by_subject() const;
  /// Of the channels; none unless all are known.
  std::vector<datasets::Position> positions() const;

  /// Multiplies what it holds of some trials from the left.
  void whiten(kernels::Range range, const Matrix& whitener);
};

/// What the back end learns of all the matrices of one input, once a fold asks. One thread may use it.
class PoolStart {
 public:
  /// Smaller training sets have their means too far from that of all trials.
  static bool suits(const Split& split, Index trials) { return 20 * std::ssize(split.train) >= 17 * trials; }

  const kernels::MeanStart* get(kernels::Backend& backend, kernels::ConstBatchView pool) {
    if (!start_) start_ = backend.prepare_means(pool);
    return start_->get();
  }

 private:
  std::optional<std::unique_ptr<kernels::MeanStart>> start_;
};

/// One fold of one band of one subject.
struct Problem {
  /// Where the trials' matrices lie in the batch; the split counts from the first.
  kernels::Range matrices;
  const Split* split = nullptr;
  const TrialSignals* signals = nullptr;
  /// For extractors that need signals: the spatial filters behind the matrices, in rows, or empty if there
  /// are none.
  RowMatrix filters = {};
  /// Null, or where the search for its Riemannian means may start.
  PoolStart* pool = nullptr;
};

constexpr Index kAllFilters = 1 << 20;

/// Problems whose matrices have one order, so that each step over them is one call to the back end.
struct Problems {
  kernels::Backend& backend;
  kernels::ConstBatchView matrices;
  std::span<const Problem> list;
  /// For a spatial filter: no one will choose a filter farther than this from either end of its set.
  Index ends = kAllFilters;
  /// For an extractor.
  const OutsideModels* models = nullptr;
  /// Where the features are to lie. On the way to a device's tables, a batched stage does not wait to learn
  /// whether a problem has failed, but presumes that it has not.
  kernels::Memory memory = kernels::Memory::main;
};

kernels::Batch uploaded_matrix(kernels::Backend& backend, const RowMatrix& matrix);

void upload_matrices(kernels::Backend& backend, std::span<const Matrix> matrices, kernels::BatchView out);
/// Of one shape, and at least one.
kernels::Batch uploaded_matrices(kernels::Backend& backend, std::span<const Matrix> matrices);
std::vector<Matrix> downloaded_matrices(kernels::Backend& backend, kernels::ConstBatchView batch);

void copy_matrices(kernels::Backend& backend, kernels::ConstBatchView source, kernels::BatchView target);

/// W C Wᵀ for the matrices C of each problem and its own W. The problems then refer to the result.
kernels::Batch transform_problems(kernels::Backend& backend, kernels::ConstBatchView matrices,
                                  kernels::ConstBatchView transforms, std::span<Problem> problems);
/// The same into `out`, whose first matrix the problems count as that at `first`.
void transform_problems(kernels::Backend& backend, kernels::ConstBatchView matrices,
                        kernels::ConstBatchView transforms, std::span<Problem> problems,
                        kernels::ProjectionOptions options, kernels::BatchView out, Index first);
/// The matrices of all the problems.
Index matrices_in(std::span<const Problem> problems);

Vector traces_of(kernels::Backend& backend, kernels::ConstBatchView matrices);

/// The places of the diagonal among the elements of an n × n matrix.
std::vector<int> diagonal_elements(Index n);

}  // namespace eegsweep::host
