#include "host/run/channel_order.hpp"

#include <algorithm>

#include "datasets/channel_names.hpp"
#include "datasets/montage.hpp"
#include "host/compute/trial_matrices.hpp"
#include "host/compute/workspace.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

/// Trials × channels.
Matrix log_powers(const TrialSet& trials, const Branch& branch, Workspace& workspace) {
  kernels::Backend& backend = workspace.context.backend;
  const Input input{&trials, branch.filter, branch.spec};
  const TrialMatrices matrices(workspace.context, workspace.loader, {input});
  const TrialMatrices::Entry& entry = matrices.of(input);
  if (entry.order == 0)
    return Matrix::Zero(trials.size(), std::ssize(trials.cohort->places_of(branch.spec->channels)));
  kernels::Batch powers = backend.allocate({entry.range.count, 1, entry.order});
  backend.gather(*entry.batch, kernels::sequence(entry.range.count, entry.range.first),
                 diagonal_elements(entry.order), powers);
  return RowMatrix::Map(backend.downloaded(powers).data(), entry.range.count, entry.order)
      .array()
      .max(1e-300)
      .log();
}

/// The variance between the classes over that within them.
std::vector<double> fisher_ratios(const Matrix& features, const Split& split) {
  const Matrix train = features(split.train, Eigen::all),
               means = class_means(train, split.train_labels, split.classes);
  std::vector<double> ratios;
  for (Index j = 0; j < train.cols(); ++j) {
    const double centre = train.col(j).mean();
    double between = 0, within = 1e-12;
    for (Index k = 0; k < train.rows(); ++k) {
      between += std::pow(means(split.train_labels[k], j) - centre, 2);
      within += std::pow(train(k, j) - means(split.train_labels[k], j), 2);
    }
    ratios.push_back(between / within);
  }
  return ratios;
}

}  // namespace

std::vector<std::string> channels_by_priority(const Study& study) {
  std::vector<std::string> names;
  bool first = true;
  for (const Population& population : study.populations()) {
    const datasets::Recording& recording = population.cohort.sessions().front().recordings.front();
    std::vector<std::string> own;
    for (const int c : population.cohort.channels_in(recording)) own.push_back(recording.channels[c].name);
    if (std::exchange(first, false)) names = own;
    std::erase_if(names, [&](const std::string& name) {
      return std::ranges::count(own, datasets::channel_key(name), datasets::channel_key) != 1;
    });
  }
  std::ranges::stable_sort(names, {}, [](const std::string& name) {
    const datasets::Electrode* electrode = datasets::find_electrode(name);
    return electrode != nullptr ? electrode - datasets::ten_five_electrodes().data()
                                : std::ssize(datasets::ten_five_electrodes());
  });
  return names;
}

std::vector<StudyPart> parts_of(const Study& study) {
  std::vector<StudyPart> parts;
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      const std::span<const Split> splits = assignment.evaluation.splits;
      const std::size_t size = assignment.evaluation.replayed ? splits.size() : 1;
      for (std::size_t first = 0; first < splits.size(); first += size)
        parts.push_back({&population, &assignment, splits.subspan(first, size)});
    }
  }
  return parts;
}

std::vector<std::vector<std::string>> channels_by_selection(Sweep sweep, kernels::Backend& backend,
                                                            const Resources& resources) {
  Configuration& power = sweep.configurations.front();
  for (const char* key : {"embedding", "normalize", "reference", "spatial", "selector", "reduction", "wide"})
    power.settings.set(key, "none");
  for (const auto& [key, value] :
       Settings{{"estimator", "scm"}, {"extractor", "logvar"}, {"classifier", "lda"}, {"segments", 1.0}})
    power.settings.set(key, value);
  if (!power.bands.empty()) power.bands = {span_of(power.bands)};
  const std::vector<std::string> names = power.channels.channels;
  const Study study(std::move(sweep), resources.threads);
  Workspace workspace(study, make_plan(study, resources), backend);
  std::vector<std::vector<std::string>> orders;
  kernels::with_threads(resources.threads, [&] {
    const TrialSet* loaded = nullptr;
    Matrix features;
    for (const StudyPart& part : parts_of(study)) {
      const TrialSet* trials = part.assignment->evaluation.trials;
      if (std::exchange(loaded, trials) != trials)
        features = log_powers(*trials, *study.branches(0).front(), workspace);
      const std::vector<double> ratios = fisher_ratios(features, part.splits.front());
      std::vector<int> places = kernels::sequence(std::ssize(names));
      std::ranges::stable_sort(places, {}, [&](int place) { return -ratios[place]; });
      std::vector<std::string>& order = orders.emplace_back();
      for (const int place : places) order.push_back(names[place]);
    }
  });
  return orders;
}

}  // namespace eegsweep::host
