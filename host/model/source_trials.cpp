#include "host/model/source_trials.hpp"

#include <fmt/format.h>

#include "host/model/fitted_pipeline.hpp"

namespace eegsweep::host {
namespace {

void check_matrices_suffice(const Study& study) {
  const Configuration& configuration = study.sweep().configurations.front();
  const char* key = key_that_adapts(configuration.settings, study.sweep().evaluation.recenter());
  const auto refuse = [&](const char* cause) {
    throw InputError(fmt::format(
        "{}: with {}, a model keeps only the matrices of its training trials, and \"{}\" {}; or train on the "
        "new user's trials too, without {}",
        study.sweep().path.string(), key, configuration.method, cause, key));
  };

  if (study.candidates(0).size() > 1) refuse("tunes a parameter. Give a value in place of \"cv\"");
  if (!study.candidates(0).front().pipeline->source->guides.empty())
    refuse("chooses its bands by a channel of its own. Choose another method");
  for (const Branch* branch : study.branches(0)) {
    if (branch->extractor->is_outside()) throw TrainingFailure(kOutsideModel);
    const CovarianceSpec& spec = *branch->spec;
    if (spec.regresses_eog) refuse("reads their EOG. Set eog = \"none\"");
    if (spec.keeps_signals || spec.keeps_spectra || spec.keeps_kurtosis || spec.extra_data != ExtraData::none)
      refuse("reads more than those. Choose another method");
  }
}

}  // namespace

const char* key_that_adapts(const Settings& settings, bool recentres) {
  if (!settings.is("transfer", "none")) return "transfer";
  if (!settings.is("source_subjects", "all")) return "source_subjects";
  return recentres ? "recenter" : nullptr;
}

SourceTrials source_trials_of(const Study& study, const TrialSet& trials, Context& context,
                              SessionLoader& loader) {
  check_matrices_suffice(study);
  const auto classes = static_cast<int>(trials.cohort->classes().size());
  const Pipeline& pipeline = study.candidates(0).front().pipeline->for_classes(classes);

  SourceTrials sources;
  sources.labels = trials.labels;
  sources.recentres = study.sweep().evaluation.recenter();
  sources.inner = context.inner;
  for (const Branch* branch : pipeline.source->branches()) {
    // One band at a time, so that the back end never holds a second copy of them all.
    const Input input{&trials, branch->filter, branch->spec};
    const TrialMatrices matrices(context, loader, {input});
    const TrialMatrices::Entry& entry = matrices.of(input);
    if (entry.order == 0) throw TrainingFailure(kRankTooLow);
    if (entry.fault != nullptr) throw TrainingFailure(*entry.fault);

    RowMatrix values(entry.range.count, entry.order * entry.order);
    context.backend.download(entry.batch->view().slice(entry.range.first, entry.range.count),
                             std::span(values.data(), values.size()));
    sources.bands.push_back({.matrices = std::move(values),
                             .transform = entry.transform,
                             .channels = entry.signals.channels,
                             .rank = entry.rank});
    sources.sessions = entry.signals.sessions;
    sources.subjects = entry.signals.subjects;
  }
  return sources;
}

}  // namespace eegsweep::host
