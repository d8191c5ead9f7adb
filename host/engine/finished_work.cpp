#include "host/engine/finished_work.hpp"

#include <cstring>

#include "datasets/digest.hpp"
#include "host/engine/provenance.hpp"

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
    static std::mutex mutex;
    static std::map<std::pair<std::string, std::string>, Fault> known;
    const std::scoped_lock lock(mutex);
    auto& [key, stored] = *known.try_emplace(texts).first;
    if (stored.status == nullptr) stored = {key.first.c_str(), key.second.c_str()};
    fault = &stored;
  }

  std::string_view bytes;
};

template <class Archive, class Work>
void visit_work(Archive& archive, Work& work) {
  archive.value(work.rank);
  archive.values(work.inner_accuracies);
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

void add_evaluation(const Evaluation& evaluation, Digest& digest) {
  const TrialSet& trials = *evaluation.trials;
  for (const Session& session : trials.cohort->sessions()) {
    digest.add(session.sfreq()).add(session.screenings.size());
    for (const datasets::Screening& screening : session.screenings) digest.add(screening.fingerprint);
    // The rank is judged on the segments that hold any trial.
    for (const auto& [recording, cue] : session.trials)
      digest.add(recording).add(cue.segment).add(static_cast<int>(cue.flaw));
  }
  for (const Observation& one : trials.observations)
    digest.add(one.session).add(one.recording).add(one.segment).add(one.first_sample);
  digest.add(trials.labels).add(trials.lengths);
  for (const Split& split : evaluation.splits) digest.add(split.train).add(split.test).add(split.streamed);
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
  for (const Population& population : study.populations()) {
    for (const Assignment& assignment : population.assignments) {
      Digest digest;
      digest.add(build_fingerprint()).add(kind).add(name_of(backend.precision()));
      add_settings(study.sweep().evaluation.settings, digest);
      add_evaluation(assignment.evaluation, digest);
      of_assignments_[&assignment] = digest.hex();
    }
  }
  for (const Configuration& configuration : study.sweep().configurations) {
    Digest digest;
    add_settings(configuration.settings, digest);
    for (const Interval band : configuration.bands) digest.add(band.low).add(band.high);
    for (const std::string& channel : configuration.channels.channels) digest.add(channel);
    of_configurations_.push_back(digest.hex());
  }
}

}  // namespace eegsweep::host
