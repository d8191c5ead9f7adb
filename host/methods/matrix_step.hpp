#pragma once

#include <deque>

#include "host/methods/problem.hpp"

namespace eegsweep::host {

struct CovarianceSpec;

/// The trials' matrices of some folds, on their way through the steps that are fitted in each fold.
class FoldMatrices {
 public:
  /// The `problems` refer to `shared`, which must outlive this. Each has an entry of `specs`.
  FoldMatrices(kernels::Backend& backend, kernels::ConstBatchView shared, std::vector<Problem> problems,
               std::vector<const CovarianceSpec*> specs);

  kernels::Backend& backend() const { return backend_; }
  kernels::ConstBatchView batch() const { return batch_; }
  Index size() const { return std::ssize(problems_); }
  std::span<const Problem> problems() const { return problems_; }
  const CovarianceSpec& spec(Index problem) const { return *specs_[problem]; }
  kernels::ConstBatchView matrices_of(Index problem) const {
    return batch_.slice(problems_[problem].matrices.first, problems_[problem].matrices.count);
  }

  /// Uninitialised matrices for `replace`: as many as each problem has, problem after problem.
  kernels::Batch allocate_copies() const;
  /// One problem's part of those.
  kernels::BatchView part_of(kernels::BatchView copies, Index problem) const {
    return copies.slice(offsets_[problem], problems_[problem].matrices.count);
  }
  /// The problems then refer to the copies, which get a trace of one where their spec says so.
  void replace(kernels::Batch copies);
  /// The problem then refers to a copy of its signals, which is returned.
  TrialSignals& copy_signals(Index problem);

  /// Null, or why the problem can have no features. Its matrices must still be numbers.
  const Fault* fault(Index problem) const { return faults_[problem]; }
  /// A problem keeps its first fault.
  void note_fault(Index problem, const Fault* fault) {
    if (faults_[problem] == nullptr) faults_[problem] = fault;
  }

  /// Empty, or for each problem the weights B with which its signals x have become x - B e. The EOG channels
  /// e are stacked as the channels are.
  std::vector<Matrix> eog_weights;

 private:
  kernels::Backend& backend_;
  kernels::ConstBatchView batch_;
  std::vector<Problem> problems_;
  std::vector<const CovarianceSpec*> specs_;
  std::vector<const Fault*> faults_;
  /// Of each problem in a batch of copies, and then the total.
  std::vector<Index> offsets_;
  kernels::Batch copies_;
  std::deque<TrialSignals> signals_;
};

/// Is fitted to the training trials of each fold, and gives that fold matrices of its own.
class MatrixStep {
 public:
  virtual ~MatrixStep() = default;
  virtual void fit_and_apply(FoldMatrices& folds) const = 0;

  /// The key of a sweep file that asks for it.
  virtual const char* key() const = 0;
  /// For the memory budget: how many copies of a fold's matrices it holds at most.
  virtual int copies() const = 0;
  /// If not, a permutation test may keep a fold's matrices for every shuffle.
  virtual bool reads_labels() const { return true; }
  virtual bool needs_full_rank() const { return false; }
};

/// Whitens every domain of a split by the Riemannian mean of that domain's training trials (Zanini et al.
/// 2018). It follows from the evaluation, and so is no stage of a method.
const MatrixStep& recentring_step();

}  // namespace eegsweep::host
