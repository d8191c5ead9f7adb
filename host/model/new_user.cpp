#include "host/model/new_user.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "datasets/text.hpp"
#include "host/model/new_data.hpp"
#include "host/model/new_sessions.hpp"

namespace eegsweep::host {
namespace {

/// The trials that can train.
struct LabelledTrials {
  LabelledTrials(const FittedModel& model, std::span<const Session> sessions) {
    for (const Session& session : sessions) {
      std::vector<Index>& places = by_session.emplace_back();
      for (const Index place : sound_trials(model, session)) {
        const auto found = std::ranges::find(model.classes, session.trials[place].true_class);
        if (found == model.classes.end()) continue;
        places.push_back(place);
        labels.push_back(static_cast<int>(found - model.classes.begin()));
      }
    }
  }

  /// Their places among each session's trials.
  std::vector<std::vector<Index>> by_session;
  std::vector<int> labels;
};

std::string names_of_recordings(std::span<const Session> sessions) {
  std::vector<std::string> names;
  for (const Session& session : sessions) {
    for (const datasets::Recording& recording : session.recordings) names.push_back(recording.path.string());
  }
  return datasets::listed(names, 4);
}

void check_every_class(const FittedModel& model, std::span<const int> labels, const std::string& owner) {
  for (int c = 0; c < std::ssize(model.classes); ++c) {
    if (std::ranges::count(labels, c) > 0) continue;
    throw InputError(
        fmt::format("{}: the calibration has no usable trial of the class \"{}\"; give recordings of every "
                    "class, or say which cue is which with --events LABEL=CLASS",
                    owner, model.classes[c]));
  }
}

void audit_calibration(const FittedModel& model, const TransferPredictor& predictor, const Session& session,
                       std::span<const Index> used, datasets::Findings& findings) {
  for (std::size_t r = 0; r < session.recordings.size() && !predictor.whitens_sessions(); ++r) {
    const std::string text = describe_unlike_signal(model, predictor, session.screenings[r].band_samples);
    if (!text.empty()) findings.warn("unlike-signals", session.recordings[r].name, text);
  }

  const Index cues = std::ranges::count_if(
      session.trials, [](const Trial& trial) { return trial.cue.flaw != datasets::Flaw::duplicate; });
  if (cues > std::ssize(used))
    findings.warn(
        "unused-calibration", session.name(),
        fmt::format("{} of its {} do not calibrate the model, since their class is none of the "
                    "model's or their window {} is not whole and sound. Check the cues with "
                    "--events.",
                    cues - std::ssize(used), datasets::counted(cues, "trial"), to_string(model.window())));
}

}  // namespace

Index calibrate_on_recordings(FittedModel& model, TransferPredictor& predictor,
                              std::span<const DataSpec> files, double memory, datasets::Findings& findings) {
  const std::vector<Session> sessions = NewSessions(model, files, false, memory, findings).sessions;
  const LabelledTrials trials(model, sessions);
  const std::string owner = names_of_recordings(sessions);
  check_every_class(model, trials.labels, owner);

  const auto batches = [&](const auto& use) {
    for (std::size_t s = 0; s < sessions.size(); ++s)
      for_each_batch(model, sessions[s], trials.by_session[s], use);
  };
  try {
    model.pipeline.probability_slope = predictor.calibrate(batches, trials.labels);
  } catch (const TrainingFailure& failure) {
    throw InputError(fmt::format("{}: \"{}\" cannot be fitted with this calibration: {}", owner,
                                 model.pipeline.configuration.method, failure.fault.message));
  }

  for (std::size_t s = 0; s < sessions.size(); ++s)
    audit_calibration(model, predictor, sessions[s], trials.by_session[s], findings);
  model.note_training(sessions);
  return std::ssize(trials.labels);
}

}  // namespace eegsweep::host
