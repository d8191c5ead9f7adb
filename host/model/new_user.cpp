#include "host/model/new_user.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "datasets/text.hpp"
#include "host/compute/rank.hpp"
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

/// A sweep would take a direction that one session lacks from all of them. The sources' matrices are made
/// already, and whitening would blow the new user's rounding errors up to the size of a signal.
void check_rank(const FittedModel& model, const TransferPredictor& predictor, const Session& session,
                std::span<const Index> trials) {
  constexpr Index kEnoughSamples = 4096;
  if (trials.empty()) return;

  std::vector<double> values;
  for_each_batch(model, session, trials, [&](const TrialSamples& samples) {
    const auto stretch = RowMatrix::Map(samples.values.data(), samples.shape.rows, samples.shape.cols);
    const Index stride = std::max<Index>(1, std::ssize(trials) * samples.length / kEnoughSamples);
    for (const kernels::Cut cut : samples.cuts) {
      for (Index t = 0; t < samples.length; t += stride)
        std::ranges::copy(stretch.col(cut.first_sample + t), std::back_inserter(values));
    }
  });

  const datasets::Recording& recording = session.recordings.front();
  std::vector<datasets::Channel> channels;
  for (const int place : checked_channels(model, recording)) channels.push_back(recording.channels[place]);
  const Index n = std::ssize(channels);
  const TransferPredictor::Ranks ranks = predictor.ranks_in(
      covariance_above_rounding(Matrix::Map(values.data(), n, std::ssize(values) / n), channels));
  if (ranks.found < ranks.needed)
    throw InputError(fmt::format(
        "{}: has {} independent signals where the model's training had {}, as after an average reference, "
        "removed components or a flat channel; export it as those recordings were, or fit a model with "
        "estimator = \"oas\"",
        recording.path.string(), ranks.found, ranks.needed));
}

/// `first` is the first session of the calibration.
void audit_calibration(const FittedModel& model, const TransferPredictor& predictor, const Session& first,
                       const Session& session, std::span<const Index> used, datasets::Findings& findings) {
  const datasets::SignalProfile of_first = model.profile_of(first.screenings.front().band_samples);
  for (std::size_t r = 0; r < session.recordings.size(); ++r) {
    const datasets::BandSamples& samples = session.screenings[r].band_samples;
    std::string text =
        describe_unlike_calibration(model, predictor, of_first, first.recordings.front().name, samples);
    if (text.empty() && !predictor.whitens_sessions())
      text = describe_unlike_signal(model, predictor, samples);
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
  for (std::size_t s = 0; s < sessions.size(); ++s)
    check_rank(model, predictor, sessions[s], trials.by_session[s]);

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
    audit_calibration(model, predictor, sessions.front(), sessions[s], trials.by_session[s], findings);
  model.note_training(sessions);
  return std::ssize(trials.labels);
}

}  // namespace eegsweep::host
