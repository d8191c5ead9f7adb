// A model on the cues of recordings.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/config/spelling.hpp"
#include "host/model/batches.hpp"
#include "host/model/calibration.hpp"
#include "host/model/classify.hpp"
#include "host/model/new_data.hpp"
#include "host/model/new_sessions.hpp"

namespace eegsweep::host {
namespace {

using PredictionRow = std::vector<std::string>;

/// In seconds from the recording's first sample, with its gaps if its clock shows them.
double onset_of(const datasets::Recording& recording, const datasets::Event& cue) {
  if (cue.segment < 0) return NAN;
  if (recording.segment_times.empty()) return recording.position_of(cue) / recording.sfreq;
  return recording.segment_times[cue.segment] - recording.segment_times.front() +
         cue.sample / recording.sfreq;
}

/// By their places among the session's trials. Those with a flaw stay without a label.
std::vector<Prediction> predict_session(const FittedModel& model, SessionClassifier& classifier,
                                        const Session& session) {
  const std::vector<Index> sound = sound_trials(model, session);
  if (classifier.aligns_each_alone() && std::ssize(sound) < kFewestToAlign)
    throw InputError(
        fmt::format("{}: {}", session.recordings.front().path.string(), too_few_to_align(std::ssize(sound))));

  std::vector<Prediction> found =
      classifier.classify_session([&](const auto& use) { for_each_batch(model, session, sound, use); });
  std::vector<Prediction> predictions(session.trials.size());
  for (std::size_t k = 0; k < sound.size(); ++k) predictions[sound[k]] = std::move(found[k]);
  return predictions;
}

std::vector<std::string> prediction_columns(const FittedModel& model, bool with_true_class) {
  std::vector<std::string> columns{"file", "onset", "predicted"};
  for (const std::string& name : model.classes)
    columns.push_back(std::ranges::count(columns, name) > 0 ? "class " + name : name);
  if (with_true_class)
    columns.emplace_back(std::ranges::count(columns, "label") > 0 ? "true label" : "label");
  return columns;
}

/// The cells of the class and the probabilities are empty if the trial could not be classified.
PredictionRow prediction_row(const FittedModel& model, const Session& session, const Trial& trial,
                             const Prediction& prediction) {
  const datasets::Recording& recording = session.recordings[trial.recording];
  PredictionRow row{recording.path.string(), reports::cell(onset_of(recording, trial.cue))};
  const std::size_t width = row.size() + 1 + model.classes.size();
  if (prediction.fault == nullptr && !prediction.labels.empty()) {
    row.push_back(model.classes[prediction.labels.front()]);
    for (const double probability : probabilities_of(prediction.decisions, model.pipeline.probability_slope))
      row.push_back(reports::cell(probability));
  }
  row.resize(width);
  return row;
}

void mention_unclassified(const FittedModel& model, const Session& session,
                          std::span<const Prediction> predictions, datasets::Findings& findings) {
  DropCounts flaws;
  std::map<const Fault*, Index> faults;
  for (std::size_t k = 0; k < predictions.size(); ++k) {
    if (session.trials[k].cue.flaw == datasets::Flaw::duplicate) continue;
    if (predictions[k].fault != nullptr) {
      ++faults[predictions[k].fault];
    } else if (predictions[k].labels.empty()) {
      ++flaws[session.flaw_of(session.trials[k], model.window())];
    }
  }

  if (!flaws.empty())
    findings.warn(
        "unclassified-trials", session.name(),
        fmt::format("the window {} is not whole and sound in {} ({}), whose cells stay empty. Give "
                    "recordings or epochs that hold it.",
                    to_string(model.window()), datasets::counted(total_of(flaws), "trial"), describe(flaws)));
  for (const auto& [fault, count] : faults)
    findings.warn(
        "unclassified-trials", session.name(),
        fmt::format("the cells of {} stay empty: {}.", datasets::counted(count, "trial"), fault->message));
}

}  // namespace

PredictedTable classify_recordings(const FittedModel& model, SessionClassifier& classifier,
                                   std::span<const DataSpec> files, double memory,
                                   datasets::Findings& findings) {
  // Only alignment looks beyond a file.
  const NewSessions found(model, files, classifier.aligns(), memory, findings);
  audit_cues(model, found.sessions, files.front(), findings);
  const bool has_true_classes = std::ranges::any_of(found.sessions, [](const Session& session) {
    return std::ranges::any_of(session.trials, [](const Trial& trial) { return !trial.true_class.empty(); });
  });

  PredictedTable predicted{{prediction_columns(model, has_true_classes), {}}};
  std::vector<std::vector<PredictionRow>> rows_by_file(files.size());
  for (std::size_t s = 0; s < found.sessions.size(); ++s) {
    const Session& session = found.sessions[s];
    const std::vector<Prediction> predictions = predict_session(model, classifier, session);
    audit_new_session(model, classifier, session, findings);
    mention_unclassified(model, session, predictions, findings);
    for (std::size_t k = 0; k < predictions.size(); ++k) {
      const Trial& trial = session.trials[k];
      if (trial.cue.flaw == datasets::Flaw::duplicate) continue;
      PredictionRow row = prediction_row(model, session, trial, predictions[k]);
      const std::string& name = row[predicted.table.position("predicted")];
      if (!name.empty() && std::ranges::count(model.classes, trial.true_class) > 0) {
        ++predicted.scored;
        predicted.correct += name == trial.true_class ? 1 : 0;
      }
      if (has_true_classes) row.push_back(trial.true_class);
      rows_by_file[found.files_of[s][trial.recording]].push_back(std::move(row));
    }
  }
  for (std::vector<PredictionRow>& rows : rows_by_file)
    std::ranges::move(rows, std::back_inserter(predicted.table.rows));
  return predicted;
}

}  // namespace eegsweep::host
