#include <cmath>

#include "host/learning/procrustes.hpp"
#include "host/methods/domains.hpp"
#include "host/methods/stage_list.hpp"
#include "host/methods/steps/whiteners.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// The steps for one problem. Each takes all its trials, and is batched over its sessions.
class ProcrustesFit {
 public:
  ProcrustesFit(kernels::Backend& backend, const Problem& problem)
      : backend_(backend), problem_(problem), domains_(domains_of(problem)) {
    // A session that is left out is moved as any one trial says, and never read.
    for (const Domain& domain : domains_) {
      training_.add(domain.train.empty() ? std::span(problem.split->train).first(1) : domain.train);
      ranges_.push_back(domain.trials);
    }
  }

  const Fault* run(kernels::ConstBatchView trials, kernels::BatchView out) {
    fault_ = fault_of_calibration(domains_);
    kernels::Batch work = backend_.allocate(trials.shape()),
                   whiteners = backend_.allocate({training_.size(), trials.rows(), trials.cols()});
    heed(find_whiteners(backend_, Alignment::riemann, trials, training_, whiteners));
    if (fault_ != nullptr) return fault_;
    backend_.congruence(trials, whiteners, ranges_, out);
    heed_used_trials(backend_.matrix_function(kernels::MatrixFunction::log, out, work).get());
    if (fault_ != nullptr) return fault_;
    backend_.congruence(work, stretches(work), ranges_, out);
    heed_used_trials(backend_.matrix_function(kernels::MatrixFunction::exp, out, work).get());
    if (fault_ == nullptr) backend_.congruence(work, rotations(work), ranges_, out);
    return fault_;
  }

 private:
  void heed(const kernels::Statuses& statuses) {
    if (fault_ == nullptr) fault_ = fault_among(statuses, {0, std::ssize(statuses)});
  }
  void heed_used_trials(const kernels::Statuses& statuses) {
    for (const std::vector<int>* trials : {&problem_.split->train, &problem_.split->test}) {
      for (const int trial : *trials) fault_ = fault_ != nullptr ? fault_ : fault_of(statuses[trial]);
    }
  }

  /// For each session, the congruence that gives the logarithms of its training trials a mean square of one.
  kernels::Batch stretches(kernels::ConstBatchView logs) {
    const std::vector<double> values = backend_.downloaded(logs);
    const Index size = logs.shape().matrix_size();
    std::vector<Matrix> factors;
    for (const Domain& domain : domains_) {
      double squares = 0;
      for (const int trial : domain.train) squares += Vector::Map(&values[trial * size], size).squaredNorm();
      const double factor =
          domain.train.size() > 1 && squares > 0 ? std::pow(std::ssize(domain.train) / squares, 0.25) : 1;
      factors.emplace_back(factor * Matrix::Identity(logs.rows(), logs.cols()));
    }
    return uploaded_matrices(backend_, factors);
  }

  kernels::Batch rotations(kernels::ConstBatchView stretched) {
    const Index n = stretched.rows(), classes = problem_.split->classes;
    kernels::Groups groups;
    for (const Domain& domain : domains_) {
      for (const std::vector<int>& own : domain.classes)
        groups.add(own.empty() ? std::span(problem_.split->train).first(1) : own);
    }
    kernels::Batch batch = backend_.allocate({groups.size(), n, n});
    heed(backend_.riemannian_mean(stretched, groups, batch, {}).get());
    const std::vector<Matrix> means = downloaded_matrices(backend_, batch);
    const Index target = std::ranges::find(domains_, true, &Domain::is_target) - domains_.begin();
    std::vector<Matrix> found(domains_.size(), Matrix::Identity(n, n));
    kernels::parallel_for(fault_ == nullptr ? std::ssize(found) : 0, kernels::kCostOfOwnThread,
                          [&](Index first, Index last) {
                            for (Index d = first; d < last; ++d) {
                              std::vector<Matrix> sources, targets;
                              for (Index c = 0; c < classes && d != target; ++c) {
                                if (domains_[d].classes[c].empty()) continue;
                                sources.push_back(means[d * classes + c]);
                                targets.push_back(means[target * classes + c]);
                              }
                              if (!sources.empty()) found[d] = rotation_of_matrices(sources, targets);
                            }
                          });
    return uploaded_matrices(backend_, found);
  }

  kernels::Backend& backend_;
  const Problem& problem_;
  std::vector<Domain> domains_;
  kernels::Groups training_;
  std::vector<kernels::Range> ranges_;
  const Fault* fault_ = nullptr;
};

/// Riemannian Procrustes analysis (Rodrigues et al. 2019). By its training trials, each session is moved to
/// the identity and stretched to a dispersion of one; each source is then rotated so that its class means
/// meet those of the tested session's calibration.
class ProcrustesAnalysis final : public MatrixStep {
 public:
  void fit_and_apply(FoldMatrices& folds) const override {
    kernels::Batch moved = folds.allocate_copies();
    for (Index p = 0; p < folds.size(); ++p) {
      const kernels::BatchView part = folds.part_of(moved, p);
      if (folds.fault(p) == nullptr)
        folds.note_fault(p,
                         ProcrustesFit(folds.backend(), folds.problems()[p]).run(folds.matrices_of(p), part));
      if (folds.fault(p) != nullptr) copy_matrices(folds.backend(), folds.matrices_of(p), part);
    }
    folds.replace(std::move(moved));
  }

  const char* key() const override { return "transfer"; }
  int copies() const override { return 6; }
  bool needs_full_rank() const override { return true; }
};

}  // namespace

StageEntry<MatrixStep> procrustes_analysis_stage() {
  return stage_entry<MatrixStep, ProcrustesAnalysis>({"rpa", ""});
}

}  // namespace eegsweep::host
