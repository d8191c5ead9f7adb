#include "host/compute/extraction.hpp"

#include "host/compute/projection.hpp"

namespace eegsweep::host {
namespace {

kernels::Batch chosen_filters(kernels::Backend& backend, const Extraction::Source& source) {
  const SpatialFit& fit = source.fitted->spatial;
  const Index n = fit.filters.view().cols();
  kernels::Batch filters = backend.allocate({std::ssize(source.members), std::ssize(source.choice.rows), n});
  if (source.choice.by_extremity) {
    backend.extreme_filters(fit.filters, fit.eigenvalues, source.members, source.rank, filters);
    return filters;
  }

  std::vector<int> elements;
  for (const int row : source.choice.rows)
    std::ranges::copy(kernels::sequence(n, row * n), std::back_inserter(elements));
  backend.gather(fit.filters, source.members, elements, filters);
  return filters;
}

}  // namespace

Extraction::Source& Extraction::source(const FittedFolds& fitted, const FilterChoice& choice, int rank) {
  for (Source& source : sources_) {
    if (source.fitted == &fitted && source.rank == rank && source.choice == choice) return source;
  }
  return sources_.emplace_back(Source{this, &fitted, choice, rank});
}

std::vector<Problem> Extraction::list_problems() {
  for (Source& source : sources_) {
    source.first = static_cast<int>(size_);
    size_ += std::ssize(source.members);
  }

  std::vector<Problem> problems;
  problems.reserve(size_);
  for (const Source& source : sources_) {
    const auto& [folds, spatial] = *source.fitted;
    for (const int member : source.members)
      problems.push_back(
          folds.problems()[branch_.spatial != nullptr ? spatial.sets[member].problem : member]);
  }
  return problems;
}

std::vector<TrialSignals> Extraction::project_source(kernels::Backend& backend, const Source& source,
                                                     std::span<Problem> problems, kernels::BatchView out,
                                                     Index first) {
  const kernels::Batch filters = chosen_filters(backend, source);
  std::vector<Matrix> weights;
  if (branch_.spatial->needs_spectra()) {
    for (const int set : source.members)
      weights.emplace_back(source.fitted->spatial.sets[set].spectral_weights(source.choice.rows, Eigen::all));
  }

  if (!fits_.empty()) {
    const std::vector<Matrix> copies = downloaded_matrices(backend, filters);
    for (std::size_t k = 0; k < copies.size(); ++k)
      fits_[source.first + k] = {copies[k], weights.empty() ? Matrix() : weights[k]};
  }
  return project(backend, branch_, source.fitted->folds.batch(), filters, weights, problems, out, first);
}

void Extraction::note_presumptions(const Source& source) {
  const auto& presumed = source.fitted->spatial.presumed;
  if (!presumed) return;

  faults_->add_later(then(*presumed, [sets = source.members, first = source.first, rank = source.rank,
                                      size = size_](const std::vector<kernels::CspStatus>& statuses) {
    std::vector<const Fault*> faults(size);
    for (std::size_t k = 0; k < sets.size(); ++k) {
      const kernels::CspStatus found = statuses[sets[k]];
      if (found.status != kernels::Status::ok || found.rank != rank) faults[first + k] = &kLeftToHost;
    }
    return faults;
  }));
}

void Extraction::run(Context& context, kernels::Memory memory, bool keeps_fits) {
  std::vector<Problem> problems = list_problems();
  if (problems.empty()) return;
  fits_.resize(keeps_fits ? size_ : 0);

  kernels::ConstBatchView matrices = sources_.front().fitted->folds.batch();
  kernels::Batch projected;
  std::deque<std::vector<TrialSignals>> signals;
  if (branch_.spatial != nullptr) {
    context.run(Stage::spatial, memory, [&] {
      projected = context.backend.allocate({matrices_in(problems), signals_, signals_});
      Index done = 0;
      for (const Source& source : sources_) {
        const std::span own = std::span(problems).subspan(source.first, source.members.size());
        const kernels::BatchView out = projected.view().slice(done, matrices_in(own));
        if (!own.empty()) signals.push_back(project_source(context.backend, source, own, out, done));
        done += out.count();
      }
    });
    matrices = projected;
  }

  context.run(Stage::features, memory, [&] {
    StageFits fits(size_, keeps_fits);
    Extracted features = extractor().extract({.backend = context.backend,
                                              .matrices = matrices,
                                              .list = problems,
                                              .models = context.models,
                                              .memory = memory},
                                             fits);
    tables_ = std::move(features.tables);
    faults_ = std::make_shared<BatchFaults>(std::move(features.faults));
    std::vector<FittedArrays> learnt = fits.take();
    for (std::size_t p = 0; p < learnt.size(); ++p) fits_[p].extractor = std::move(learnt[p]);

    for (const Source& source : sources_) note_presumptions(source);
    if (memory == kernels::Memory::main) faults_->settle_with_check_of(tables_.host());
  });
}

}  // namespace eegsweep::host
