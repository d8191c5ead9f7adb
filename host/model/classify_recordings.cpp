// A model on the cues of recordings.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/config/spelling.hpp"
#include "host/model/batches.hpp"
#include "host/model/calibration.hpp"
#include "host/model/classify.hpp"
#include "host/model/new_data.hpp"
#include "host/plan/memory.hpp"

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

/// A stretch without gaps is held four times: as read, on the back end, filtered, and in a copy of one of
/// those.
void check_memory(const FittedModel& model, const Session& session, double memory) {
  constexpr double kBytesPerSample = 4 * sizeof(double);
  const double channels = std::ssize(model.channels());
  for (const Trial& trial : session.trials) {
    if (trial.cue.segment < 0) continue;
    const datasets::Recording& recording = session.recordings[trial.recording];
    const double bytes = kBytesPerSample * channels * recording.segments[trial.cue.segment].samples;
    if (bytes > memory)
      throw InputError(fmt::format(
          "{}: filtering it needs about {} of memory, and the budget is {}; raise --memory, or divide the "
          "recording",
          recording.path.string(), format_bytes(bytes), format_bytes(memory)));
  }
}

/// Calls `use(samples, places)` with each batch of the session's trials that have no flaw.
void for_each_batch(const FittedModel& model, const Session& session,
                    const std::function<void(TrialSamples&, std::span<const Index>)>& use) {
  const Interval window = model.window();
  const Index start = session.sample_at(window.low), length = session.sample_at(window.high) - start;
  for (int r = 0; r < std::ssize(session.recordings); ++r) {
    const datasets::Recording& recording = session.recordings[r];
    std::vector<std::string> names(recording.channels.size());
    std::ranges::transform(recording.channels, names.begin(), &datasets::Channel::name);
    const std::vector<int> channels = model.find_channels(names, recording.path.string());
    for (const int channel : channels)
      check_rate(model, recording.channels[channel].sfreq, recording.path.string());
    std::map<Index, std::vector<Index>> by_segment;
    for (Index k = 0; k < std::ssize(session.trials); ++k) {
      const Trial& trial = session.trials[k];
      if (trial.recording == r && session.flaw_of(trial, window) == datasets::Flaw::none)
        by_segment[trial.cue.segment].push_back(k);
    }
    const datasets::SampleReader read = recording.open();
    for (const auto& [segment, trials] : by_segment) {
      const kernels::Shape shape{1, std::ssize(channels), recording.segments[segment].samples};
      TrialSamples samples{
          shape, std::vector<double>(shape.size()), {}, length, model.sfreq, session.has_offset()};
      read(recording.segments[segment].first, shape.cols, channels, samples.values.data());
      for (Index first = 0; first < std::ssize(trials); first += kTrialsPerBatch) {
        samples.cuts.clear();
        for (int k = 0; k < std::min(kTrialsPerBatch, std::ssize(trials) - first); ++k)
          samples.cuts.push_back(
              {0, static_cast<int>(session.trials[trials[first + k]].cue.sample + start), k});
        use(samples, std::span(trials).subspan(first, samples.cuts.size()));
      }
    }
  }
}

/// By their places among the session's trials. Those with a flaw stay without a label.
std::vector<Prediction> predict_session(const FittedModel& model, Predictor& predictor,
                                        const Session& session) {
  std::vector<Prediction> predictions(session.trials.size());
  const Fault* fault = nullptr;
  if (predictor.aligns()) {
    const Index count = std::ranges::count(session.trials, datasets::Flaw::none, [&](const Trial& trial) {
      return session.flaw_of(trial, model.window());
    });
    if (count < kFewestToAlign)
      throw InputError(
          fmt::format("{}: {}", session.recordings.front().path.string(), too_few_to_align(count)));
    fault = predictor.align_to([&](const auto& use) {
      for_each_batch(model, session, [&](TrialSamples& samples, std::span<const Index>) { use(samples); });
    });
  }
  for_each_batch(model, session, [&](TrialSamples& samples, std::span<const Index> places) {
    std::vector<Prediction> found = fault != nullptr
                                        ? std::vector<Prediction>(places.size(), {fault})
                                        : predict_each(predictor, samples, model.pipeline.classes);
    for (std::size_t k = 0; k < places.size(); ++k) predictions[places[k]] = std::move(found[k]);
  });
  return predictions;
}

/// Names may join what a change of the set-up shows to be two days.
bool is_one_session(const Session& earlier, const Session& later) {
  if (earlier.identity != later.identity || earlier.sfreq() != later.sfreq()) return false;
  const datasets::BandSamples* const first = &earlier.screenings.front().band_samples;
  const datasets::BandSamples* const second = &later.screenings.front().band_samples;
  const std::vector<std::string> keys = keys_of(*first);
  const datasets::ProfileChange change(datasets::profile_of({&first, 1}, keys),
                                       datasets::profile_of({&second, 1}, keys));
  return !change.gain && !change.has_other_reference && change.channels.empty();
}

/// The sessions of the files, with the place among the files of each of their recordings.
struct NewSessions {
  NewSessions(const FittedModel& model, std::span<const DataSpec> files, bool joins_files,
              datasets::Findings& findings) {
    const DataUse use{.windows = {model.window()}, .model_channels = model.eeg_channels()};
    for (std::size_t file = 0; file < files.size(); ++file) {
      for (Session& session : find_sessions(files[file], use, findings)) {
        const auto continues = [&](const Session& earlier) { return is_one_session(earlier, session); };
        const auto place =
            static_cast<std::size_t>(std::ranges::find_if(sessions, continues) - sessions.begin());
        const std::size_t recordings = session.recordings.size();
        if (joins_files && place < sessions.size()) {
          join(std::move(session), sessions[place]);
          files_of[place].insert(files_of[place].end(), recordings, file);
        } else {
          sessions.push_back(std::move(session));
          files_of.emplace_back(recordings, file);
        }
      }
    }
  }

  static void join(Session later, Session& whole) {
    for (Trial& trial : later.trials) trial.recording += static_cast<int>(whole.recordings.size());
    std::ranges::move(later.trials, std::back_inserter(whole.trials));
    std::ranges::move(later.recordings, std::back_inserter(whole.recordings));
    std::ranges::move(later.screenings, std::back_inserter(whole.screenings));
  }

  std::vector<Session> sessions;
  std::vector<std::vector<std::size_t>> files_of;
};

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

PredictedTable classify_recordings(const FittedModel& model, Predictor& predictor,
                                   std::span<const DataSpec> files, double memory,
                                   datasets::Findings& findings) {
  // Only alignment looks beyond a file.
  const NewSessions found(model, files, predictor.aligns(), findings);
  for (const Session& session : found.sessions) check_memory(model, session, memory);
  audit_cues(model, found.sessions, files.front(), findings);
  const bool has_true_classes = std::ranges::any_of(found.sessions, [](const Session& session) {
    return std::ranges::any_of(session.trials, [](const Trial& trial) { return !trial.true_class.empty(); });
  });

  PredictedTable predicted{{prediction_columns(model, has_true_classes), {}}};
  std::vector<std::vector<PredictionRow>> rows_by_file(files.size());
  for (std::size_t s = 0; s < found.sessions.size(); ++s) {
    const Session& session = found.sessions[s];
    const std::vector<Prediction> predictions = predict_session(model, predictor, session);
    audit_new_session(model, predictor, session, findings);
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
