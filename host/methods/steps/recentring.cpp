#include <algorithm>

#include "host/methods/matrix_step.hpp"
#include "host/methods/steps/whiteners.hpp"

namespace eegsweep::host {
namespace {

std::vector<int> trials_in(const std::vector<int>& trials, kernels::Range domain) {
  std::vector<int> inside;
  std::ranges::copy_if(trials, std::back_inserter(inside),
                       [&](int k) { return k >= domain.first && k < domain.first + domain.count; });
  return inside;
}

/// The mean of very uneven classes lies near the larger one, and would move the border between them. There
/// the trials of the smaller classes are repeated until each class weighs about the same.
std::vector<int> with_even_classes(const Split& split, kernels::Range domain) {
  std::vector<std::vector<int>> classes(split.classes);
  for (std::size_t k = 0; k < split.train.size(); ++k) {
    if (split.train[k] >= domain.first && split.train[k] < domain.first + domain.count)
      classes[split.train_labels[k]].push_back(split.train[k]);
  }
  const std::size_t largest = std::ranges::max_element(classes, {}, &std::vector<int>::size)->size();
  std::vector<int> trials = trials_in(split.train, domain);
  for (const std::vector<int>& own : classes) {
    for (std::size_t size = own.size(); !own.empty() && size + own.size() <= largest; size += own.size())
      trials.insert(trials.end(), own.begin(), own.end());
  }
  return trials;
}

/// A domain without training trials takes the mean of them all, or any matrix if it is not tested either.
std::vector<int> reference_trials(const Split& split, kernels::Range domain) {
  std::vector<int> own = with_even_classes(split, domain);
  if (!own.empty()) return own;
  return trials_in(split.test, domain).empty() ? std::vector{split.train.front()} : split.train;
}

class Recentring final : public MatrixStep {
 public:
  void fit_and_apply(FoldMatrices& folds) const override {
    kernels::Groups references;
    std::vector<kernels::Range> ranges;
    for (const Problem& problem : folds.problems()) {
      for (const kernels::Range domain : problem.split->domains) {
        references.add(reference_trials(*problem.split, domain), problem.matrices.first);
        ranges.push_back({problem.matrices.first + domain.first, domain.count});
      }
    }

    kernels::Backend& backend = folds.backend();
    const Index n = folds.batch().rows();
    kernels::Batch whiteners = backend.allocate({references.size(), n, n});
    const kernels::Statuses statuses =
        find_whiteners(backend, Alignment::riemann, folds.batch(), references, whiteners);
    kernels::Batch recentred = folds.allocate_copies();
    backend.congruence(folds.batch(), whiteners, ranges, recentred);
    folds.replace(std::move(recentred));

    Index first_domain = 0;
    for (Index p = 0; p < folds.size(); ++p) {
      const kernels::Range domains{first_domain, std::ssize(folds.problems()[p].split->domains)};
      folds.note_fault(p, fault_among(statuses, domains));
      whiten_signals(folds, p, whiteners.view().slice(domains.first, domains.count));
      first_domain += domains.count;
    }
  }

  const char* key() const override { return "recenter"; }
  int copies() const override { return 2; }

 private:
  static void whiten_signals(FoldMatrices& folds, Index problem, kernels::ConstBatchView whiteners) {
    const TrialSignals& shared = *folds.problems()[problem].signals;
    if (shared.trials.empty() && shared.spectra.empty()) return;

    TrialSignals& signals = folds.copy_signals(problem);
    const std::vector<Matrix> of_domains = downloaded_matrices(folds.backend(), whiteners);
    for (std::size_t d = 0; d < of_domains.size(); ++d)
      signals.whiten(folds.problems()[problem].split->domains[d], of_domains[d]);
  }
};

}  // namespace

const MatrixStep& recentring_step() {
  static const Recentring step;
  return step;
}

}  // namespace eegsweep::host
