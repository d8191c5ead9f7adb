#include "host/model/model.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "datasets/channel_names.hpp"
#include "datasets/median.hpp"
#include "host/model/predictor.hpp"

namespace eegsweep::host {
namespace {

void check_one_rate(const Cohort& cohort, const DataSpec& data) {
  const Session& first = cohort.sessions().front();
  for (const Session& session : cohort.sessions()) {
    if (session.sfreq() == first.sfreq()) continue;
    data.origins.of("files").refuse(fmt::format(
        "a model has one rate, but {} is sampled at {} Hz and {} at {} Hz; give resample under [data]",
        first.name(), first.sfreq(), session.name(), session.sfreq()));
  }
}

/// Of a model that has its places.
void note_typical_changes(const TrialSet& trials, FittedModel& model) {
  constexpr int kTrialsLookedAt = 8;
  std::vector<int> some;
  for (int k = 0; k < trials.size(); k += static_cast<int>(trials.size() / kTrialsLookedAt) + 1)
    some.push_back(k);
  const std::vector<TrialSamples> samples = read_single_trials(trials, model.pipeline.configuration, some);

  const auto median_change = [&](Index first_channel, Index channels) {
    std::vector<double> changes;
    for (const TrialSamples& trial : samples) {
      const Index length = trial.shape.cols;
      const double change =
          typical_change(std::span(trial.values).subspan(first_channel * length, channels * length), length);
      // Screening does not look at the EOG.
      changes.push_back(std::isfinite(change) ? change : 0);
    }
    return datasets::median_of(std::move(changes));
  };
  model.typical_change = median_change(0, std::ssize(model.places));
  model.eog_changes.resize(std::ssize(model.eog_places));
  for (Index c = 0; c < model.eog_changes.size(); ++c)
    model.eog_changes[c] = median_change(std::ssize(model.places) + c, 1);
}

std::vector<std::string> names_at(std::span<const int> places, const std::vector<std::string>& all) {
  std::vector<std::string> names(places.size());
  for (std::size_t k = 0; k < places.size(); ++k) names[k] = all[places[k]];
  return names;
}

std::vector<std::string> keys_of_channels(std::vector<std::string> names) {
  for (std::string& name : names) name = datasets::channel_key(name);
  return names;
}

/// See `FittedModel::find_channels`.
std::vector<int> find_among(const std::vector<std::string>& wanted, const std::vector<std::string>& names,
                            const std::string& owner) {
  std::multimap<std::string, int> by_key;
  for (int c = 0; c < std::ssize(names); ++c) by_key.emplace(datasets::channel_key(names[c]), c);
  std::vector<int> found;
  std::vector<std::string> missing;
  for (const std::string& name : wanted) {
    const std::string key = datasets::channel_key(name);
    if (!by_key.contains(key)) {
      missing.push_back(name);
      continue;
    }
    const bool is_spelt_alike = std::ranges::count(names, name) == 1;
    const int place = is_spelt_alike ? static_cast<int>(std::ranges::find(names, name) - names.begin())
                                     : by_key.find(key)->second;
    if ((!is_spelt_alike && by_key.count(key) > 1) || std::ranges::count(found, place) > 0)
      throw InputError(fmt::format(
          "{}: the channel \"{}\" is ambiguous; name the channels as in the training data", owner, name));
    found.push_back(place);
  }
  if (!missing.empty())
    throw InputError(fmt::format(
        "{}: the model needs channels that are missing: {}; rename them if they are there, or fit "
        "a model to the channels that both have",
        owner, datasets::listed(missing, 12)));
  return found;
}

}  // namespace

std::vector<std::string> FittedModel::eeg_channels() const { return names_at(places, recorded_channels); }

std::vector<std::string> FittedModel::channels() const {
  std::vector<std::string> names = eeg_channels();
  std::ranges::move(names_at(eog_places, recorded_channels), std::back_inserter(names));
  return names;
}

std::vector<int> FittedModel::find_channels(const std::vector<std::string>& names,
                                            const std::string& owner) const {
  std::vector<int> found;
  for (const std::vector<int>* list : {&places, &eog_places}) {
    // Only their order tells channels of one name apart.
    std::ranges::copy(
        names == recorded_channels ? *list : find_among(names_at(*list, recorded_channels), names, owner),
        std::back_inserter(found));
  }
  return found;
}

datasets::SignalProfile FittedModel::profile_of(const datasets::BandSamples& samples) const {
  const datasets::BandSamples* const only = &samples;
  return datasets::profile_of({&only, 1}, keys_of_channels(eeg_channels()));
}

void FittedModel::note_training(std::span<const Session> sessions) {
  std::vector<const datasets::BandSamples*> parts;
  std::set<std::string> codes(training_recordings.begin(), training_recordings.end());
  for (const Session& session : sessions) {
    for (const datasets::Screening& screening : session.screenings) parts.push_back(&screening.band_samples);
    for (const Trial& trial : session.trials) codes.insert(recording_code(session, trial));
  }

  profile = datasets::profile_of(parts, keys_of_channels(eeg_channels()));
  training_recordings.assign(codes.begin(), codes.end());
}

FittedModel fit_model(const Study& study, Workspace& workspace) {
  const Evaluation& evaluation = study.populations().back().assignments.front().evaluation;
  const TrialSet& trials = *evaluation.trials;
  const Cohort& cohort = *trials.cohort;
  check_one_rate(cohort, study.sweep().data);
  FittedModel model;
  try {
    const Configuration& configuration = study.sweep().configurations.front();
    if (key_that_adapts(configuration.settings, study.sweep().evaluation.recenter()) != nullptr) {
      model.pipeline = {configuration, evaluation.splits.front().classes};
      model.sources = source_trials_of(study, trials, workspace.context, workspace.loader);
    } else {
      model.pipeline = fit_pipeline(study, 0, trials, evaluation.splits.front(), workspace.context,
                                    workspace.loader, Probabilities::calibrated);
    }
  } catch (const TrainingFailure& failure) {
    throw InputError(fmt::format("{}: \"{}\" cannot be fitted: {}", cohort.sessions().front().name(),
                                 study.sweep().configurations.front().method, failure.fault.message));
  }
  const Session& session = cohort.sessions().front();
  const datasets::Recording& recording = session.recordings.front();
  const ChannelSet& channels = model.pipeline.configuration.channels;
  model.classes = cohort.classes();
  for (const datasets::Channel& channel : recording.channels) model.recorded_channels.push_back(channel.name);
  model.places = cohort.channels_in(recording, channels);
  model.eog_places = eog_channels_in(recording, cohort, model.pipeline.configuration);
  model.sfreq = session.sfreq();
  model.tmin = recording.epoched ? -session.trials.front().cue.sample / model.sfreq : 0;
  model.has_offset = std::ranges::any_of(cohort.sessions(), &Session::has_offset);
  model.unit_scale = session.screenings.front().scale;
  note_typical_changes(trials, model);
  model.reading_keys = reading_keys_of(study.sweep().text);
  model.note_training(cohort.sessions());
  return model;
}

std::string recording_code(const Session& session, const Trial& trial) {
  return session.screenings[trial.recording].samples_digest + trial.cue.session;
}

double typical_change(std::span<const double> samples, Index length) {
  std::vector<double> changes(samples.size() / length);
  for (std::size_t c = 0; c < changes.size(); ++c) {
    const auto channel = Vector::Map(&samples[c * length], length);
    changes[c] = (channel.tail(length - 1) - channel.head(length - 1)).cwiseAbs().sum() / (length - 1);
  }
  return datasets::median_of(std::move(changes));
}

}  // namespace eegsweep::host
