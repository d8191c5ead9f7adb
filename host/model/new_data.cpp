#include "host/model/new_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "datasets/text.hpp"
#include "host/data/audit/audit.hpp"
#include "host/model/new_sessions.hpp"

namespace eegsweep::host {
namespace {

bool has_true_class(const Session& session, const std::string& name) {
  return std::ranges::count(session.trials, name, &Trial::true_class) > 0;
}

/// A file may hold one class alone. So where other files have the cue, only a label that they lack shows that
/// it was renamed.
void find_absent_cue(const std::string& label, const std::string& name, const std::vector<Session>& sessions,
                     datasets::Findings& findings) {
  const auto is_named = [key = datasets::label_key(label)](const std::string& own) {
    return datasets::names_label(key, datasets::label_key(own));
  };
  std::set<std::string> beside_cue;
  std::vector<std::pair<const Session*, std::set<std::string>>> lacking;
  for (const Session& session : sessions) {
    std::set<std::string> labels;
    for (const datasets::Recording& recording : session.recordings) {
      for (const datasets::Event& event : recording.events) labels.insert(event.label);
    }
    // Epochs and undisclosed cues have their rows, whatever their labels.
    if (session.recordings.front().labelled || labels.contains(kUnknownClass)) continue;
    if (has_true_class(session, name) || std::ranges::any_of(labels, is_named)) {
      beside_cue.merge(labels);
    } else {
      lacking.emplace_back(&session, std::move(labels));
    }
  }

  for (const auto& [session, labels] : lacking) {
    std::set<std::string> known = beside_cue;
    for (const Trial& trial : session->trials) known.insert(trial.cue.label);
    if (!beside_cue.empty() && std::ranges::includes(known, labels)) continue;
    findings.warn("absent-cue", session->name(),
                  fmt::format("there is no cue \"{}\", but there are the labels {}. If it was renamed, its "
                              "trials have no rows; name the cues with --events.",
                              label, datasets::listed({labels.begin(), labels.end()}, 12)));
  }
}

void audit_alignment(const Session& session, datasets::Findings& findings) {
  std::set<std::string> classes;
  for (const Trial& trial : session.trials) classes.insert(trial.true_class);
  if (classes.size() == 1 && !classes.contains("")) {
    findings.warn("poor-alignment", session.name(),
                  "all of its trials are of one class, and the model aligns a session by their centre, which "
                  "takes the class away. Give it the session's other files too, with names that subject and "
                  "session under [data] join.");
  } else if (const std::string text = describe_poor_alignment(std::ssize(session.trials)); !text.empty()) {
    findings.warn("poor-alignment", session.name(), text);
  }
}

/// What the classifier does not undo of the change from `earlier` to the samples.
datasets::ProfileChange harmful_change(const FittedModel& model, const SessionClassifier& classifier,
                                       const datasets::SignalProfile& earlier,
                                       const datasets::BandSamples& samples) {
  datasets::ProfileChange change(earlier, model.profile_of(samples));
  const CovarianceSpec& spec = *classifier.pipeline().source->bands.front()->spec;
  if (classifier.aligns_each_alone() || (spec.normalize && !spec.keeps_signals)) change.gain.reset();
  if (spec.reference != Reference::none) change.has_other_reference = false;
  return change;
}

/// It looks at the stretch of each recording that holds its first trial.
void audit_eog(const FittedModel& model, const Session& session, datasets::Findings& findings) {
  int last_recording = -1;
  for (const Index place : sound_trials(model, session)) {
    const int recording = session.trials[place].recording;
    if (std::exchange(last_recording, recording) == recording) continue;
    for_each_batch(model, session, {&place, 1}, [&](const TrialSamples& samples) {
      if (const std::string text = describe_unlike_eog(model, samples); !text.empty())
        findings.warn("unlike-signals", session.recordings[recording].name, text);
    });
  }
}

}  // namespace

std::string describe_unlike_signal(const FittedModel& model, const SessionClassifier& classifier,
                                   const datasets::BandSamples& samples) {
  const std::vector<std::string> names = model.eeg_channels();
  const datasets::ProfileChange change = harmful_change(model, classifier, model.profile, samples);
  const std::string cause = describe_change(change, names, "the recordings that trained this model");
  if (cause.empty()) return "";

  std::vector<std::string> remedies;
  if (change.gain) remedies.emplace_back("with align = \"euclidean\"");
  if (change.has_other_reference) remedies.emplace_back("with reference = \"average\"");
  if (!change.channels.empty()) remedies.emplace_back("with such a channel under exclude");
  return fmt::format(
      "{}. So its classes may be wrong. Record and export it as those were, or fit a model {}.", cause,
      datasets::listed(remedies));
}

std::string describe_unlike_calibration(const FittedModel& model, const SessionClassifier& classifier,
                                        const datasets::SignalProfile& calibration, const std::string& name,
                                        const datasets::BandSamples& samples) {
  const std::string cause =
      describe_change(harmful_change(model, classifier, calibration, samples), model.eeg_channels(), name);
  if (cause.empty()) return "";
  return cause +
         ". The model takes them for one session, so its classes may be wrong. Calibrate it on recordings "
         "of the same person and set-up as those that it classifies.";
}

std::string describe_unlike_eog(const FittedModel& model, const TrialSamples& samples) {
  // Eye movements differ from day to day, but by less than this.
  constexpr double kLargestFactor = 10;
  if (model.eog_places.empty()) return "";

  const Index length = samples.shape.cols;
  const Index eeg_channels = std::ssize(model.places);
  const std::span<const double> values = samples.values;
  const double gain = typical_change(values.first(eeg_channels * length), length) / model.typical_change;
  std::vector<std::string> unlike;
  for (Index c = 0; c < model.eog_changes.size(); ++c) {
    const double found = typical_change(values.subspan((eeg_channels + c) * length, length), length);
    const double expected = gain * model.eog_changes[c];
    if (found > kLargestFactor * expected || kLargestFactor * found < expected)
      unlike.push_back(model.recorded_channels[model.eog_places[c]]);
  }
  if (unlike.empty()) return "";

  return fmt::format(
      "beside the EEG, the size of {} differs from the training's by a factor of over {}, as with a loose "
      "electrode or another unit. The model takes the EOG away by the training's weights, so its classes may "
      "be wrong. Record and export the EOG as before, or fit a model with eog = \"none\".",
      datasets::listed(unlike), kLargestFactor);
}

std::string describe_poor_alignment(Index trials) {
  constexpr Index kEnoughToAlign = 16;
  if (trials >= kEnoughToAlign) return "";
  return fmt::format(
      "the model aligns a session by the centre of its trials, and that of {} takes away much of "
      "what tells them apart. Give it a whole session at once, or fit it with align = \"none\".",
      datasets::counted(trials, "trial"));
}

void audit_new_session(const FittedModel& model, const SessionClassifier& classifier, const Session& session,
                       datasets::Findings& findings) {
  for (std::size_t r = 0; r < session.recordings.size(); ++r) {
    const datasets::BandSamples& samples = session.screenings[r].band_samples;
    const std::string text =
        model.key_that_adapts() != nullptr
            ? describe_unlike_calibration(model, classifier, model.profile, "the calibration", samples)
            : describe_unlike_signal(model, classifier, samples);
    if (!text.empty()) findings.warn("unlike-signals", session.recordings[r].name, text);
  }
  for (const Trial& trial : session.trials) {
    if (std::ranges::binary_search(model.training_recordings, recording_code(session, trial)))
      findings.warn("trained-on", session.recordings[trial.recording].name,
                    "it trained this model, so a score on it is too good. Test on another recording, or keep "
                    "this one out of the model with --subject or --session.");
  }
  if (!model.eog_places.empty()) audit_eog(model, session, findings);
  if (classifier.aligns_each_alone()) audit_alignment(session, findings);
}

void audit_cues(const FittedModel& model, const std::vector<Session>& sessions, const DataSpec& data,
                datasets::Findings& findings) {
  for (const auto& [label, name] : data.events) {
    if (name == kUnknownClass || std::ranges::count(model.classes, name) > 0) {
      find_absent_cue(label, name, sessions, findings);
    } else if (std::ranges::any_of(
                   sessions, [&, &own = name](const Session& one) { return has_true_class(one, own); })) {
      findings.note("unlike-classes", sessions.front().name(),
                    fmt::format("the class \"{}\" is none of the model's, {}, so its trials are not scored.",
                                name, datasets::listed(model.classes)));
    }
  }
}

}  // namespace eegsweep::host
