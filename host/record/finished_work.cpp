#include "host/record/finished_work.hpp"

#include <cstring>

#include "datasets/digest.hpp"
#include "host/evaluation/digest.hpp"
#include "host/record/provenance.hpp"

namespace eegsweep::host {
namespace {

using datasets::Digest;

struct WorkWriter {
  template <class T>
  void value(const T& number) {
    bytes.append(reinterpret_cast<const char*>(&number), sizeof(T));
  }
  template <class List>
  void length(const List& list) {
    value(static_cast<std::uint32_t>(list.size()));
  }
  template <class List>
  void values(const List& list) {
    length(list);
    bytes.append(reinterpret_cast<const char*>(list.data()), list.size() * sizeof(list[0]));
  }
  void fault(const Fault* fault) {
    values(std::string_view(fault != nullptr ? fault->status : ""));
    if (fault != nullptr) values(std::string_view(fault->message));
  }

  std::string bytes;
};

struct WorkReader {
  void take(void* target, std::size_t count) {
    require(count);
    if (count > 0) std::memcpy(target, bytes.data(), count);
    bytes.remove_prefix(count);
  }
  void require(std::size_t count) const {
    if (count > bytes.size())
      throw std::runtime_error("the result folder's finished.sqlite is damaged; delete it");
  }
  template <class T>
  void value(T& number) {
    take(&number, sizeof(T));
  }
  template <class List>
  void length(List& list) {
    std::uint32_t size = 0;
    value(size);
    require(size);
    list.resize(size);
  }
  template <class List>
  void values(List& list) {
    length(list);
    take(list.data(), list.size() * sizeof(list[0]));
  }
  void fault(const Fault*& fault) {
    std::pair<std::string, std::string> texts;
    values(texts.first);
    if (texts.first.empty()) return;
    values(texts.second);
    fault = fault_with(texts.first, texts.second);
  }

  std::string_view bytes;
};

template <class Archive, class Work>
void visit_work(Archive& archive, Work& work) {
  archive.value(work.rank);
  archive.values(work.inner_scores);
  archive.values(work.permuted_scores);
  archive.length(work.outcomes);
  for (auto& [prediction, selected, filters_used, selection_used] : work.outcomes) {
    archive.fault(prediction.fault);
    archive.values(prediction.labels);
    archive.values(prediction.decisions);
    archive.length(prediction.tuned);
    for (auto& [name, value] : prediction.tuned) {
      archive.values(name);
      archive.value(value);
    }
    archive.values(selected);
    archive.value(filters_used);
    archive.value(selection_used);
  }
}

void add_settings(const Settings& settings, Digest& digest) {
  for (const auto& [key, value] : settings) digest.add(key).add(to_string(value));
}

/// Nothing if the configuration borrows nothing from outside its cohort. `known` keeps each trial set's
/// digest.
std::string key_of_extra_data(const Study& study, const Cohort& cohort, int configuration,
                              std::map<const TrialSet*, std::string>& known) {
  const CovarianceSpec& spec = *study.branches(configuration).front()->spec;
  if (const OutsidePredictions* given = study.outside_predictions(configuration)) return given->digest();
  if (spec.extra_data == ExtraData::none) return {};
  Digest digest;
  if (spec.extra_data == ExtraData::recording)
    digest.add(study.artefacts_of(cohort, spec).screening.fingerprint);
  for (const auto& [population, session] : study.source_sessions(cohort, spec.extra_data)) {
    const auto [entry, is_new] = known.try_emplace(&study.trials_of(*population, configuration));
    if (is_new) {
      Digest own;
      add_trials(*entry->first, own);
      for (const std::string& name : population->cohort.classes()) own.add(name);
      entry->second = own.hex();
    }
    digest.add(entry->second).add(population->cohort.sessions()[session].identity.subject);
  }
  for (const std::string& name : cohort.classes()) digest.add(name);
  return digest.hex();
}

void add_evaluation(const Evaluation& evaluation, Digest& digest) {
  add_trials(*evaluation.trials, digest);
  for (const Split& split : evaluation.splits)
    digest.add(split.train).add(split.test).add(split.streamed).add(split.train_groups);
}

/// What decides the shuffles of the labels, and how they are scored.
void add_shuffles(const Study& study, const Population& population, Digest& digest) {
  const auto& [dataset, subject, session] = population.cohort.sessions().front().identity;
  digest.add(name_of(study.score())).add(dataset).add(subject).add(session);
  for (const auto& [window, trials] : population.trial_sets)
    digest.add(window.low).add(window.high).add(trials.ids).add(trials.runs);
}

}  // namespace

std::string encode(const FinishedWork& work) {
  WorkWriter writer;
  visit_work(writer, work);
  return std::move(writer.bytes);
}

FinishedWork decode(std::string_view bytes) {
  WorkReader reader{bytes};
  FinishedWork work;
  visit_work(reader, work);
  return work;
}

WorkKeys::WorkKeys(const Study& study, const kernels::Backend& backend) {
  // The ranks of one job may differ in their processors and boards.
  const std::string kind = backend.description().substr(0, backend.description().find(' '));
  const std::string backend_build = backend.build_id();
  std::map<const TrialSet*, std::string> sources;
  for (const Population& population : study.populations()) {
    for (int c = 0; c < std::ssize(study.sweep().configurations); ++c) {
      if (std::string key = key_of_extra_data(study, population.cohort, c, sources); !key.empty())
        of_extra_data_[{&population.cohort, c}] = std::move(key);
    }
    for (const Assignment& assignment : population.assignments) {
      Digest digest;
      digest.add(build_fingerprint()).add(backend_build).add(kind).add(name_of(backend.precision()));
      add_settings(study.sweep().evaluation.settings, digest);
      add_evaluation(assignment.evaluation, digest);
      if (study.sweep().evaluation.permutations() > 0) add_shuffles(study, population, digest);
      of_assignments_[&assignment] = digest.hex();
    }
  }
  for (const Configuration& configuration : study.sweep().configurations)
    of_configurations_.push_back(key_of(configuration));
}

std::string key_of(const Configuration& configuration) {
  Digest digest;
  add_settings(configuration.settings, digest);
  for (const Interval band : configuration.bands) digest.add(band.low).add(band.high);
  for (const std::string& channel : configuration.channels.channels) digest.add(channel);
  return digest.hex();
}

}  // namespace eegsweep::host
