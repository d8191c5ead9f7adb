#include "host/model/classify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/model/calibration.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

/// Bounds the trials' matrices and windows that exist at once.
constexpr Index kTrialsPerBatch = 128;
/// The centre of a few trials takes away what tells them apart; that of one takes all.
constexpr Index kFewestToAlign = 4;

void check_rate(const FittedModel& model, double sfreq, const std::string& owner) {
  if (std::abs(sfreq - model.sfreq) <= 1e-9 * model.sfreq) return;
  throw InputError(
      fmt::format("{}: the rate is {} Hz, and the model's is {} Hz; resample the data, or fit the model "
                  "with resample = {} under [data], which it then applies to every recording",
                  owner, sfreq, model.sfreq, model.sfreq));
}

/// One prediction for each cut. A batch that fails is tried again trial by trial, so that one trial spoils no
/// other.
std::vector<Prediction> predict_each(Predictor& predictor, TrialSamples& samples, int classes) {
  const std::vector<kernels::Cut> cuts = samples.cuts;
  const Prediction all = predictor.predict(samples);
  const int width = reports::decision_width(classes);
  std::vector<Prediction> each(cuts.size());
  for (Index k = 0; k < std::ssize(cuts); ++k) {
    if (all.fault == nullptr) {
      each[k] = {nullptr,
                 {all.labels[k]},
                 {all.decisions.begin() + k * width, all.decisions.begin() + (k + 1) * width}};
    } else {
      samples.cuts = {{cuts[k].signal, cuts[k].first_sample, 0}};
      each[k] = predictor.predict(samples);
    }
  }
  return each;
}

/// Mends the factor of a million between volts, which MNE's arrays are in, and microvolts.
void mend_unit(const FittedModel& model, std::span<double> trial, Index length,
               std::set<std::string>& warnings) {
  const double power = std::log10(model.typical_change / typical_change(trial, length));
  if (std::abs(std::abs(power) - 6) < 1.5) {
    for (double& value : trial) value *= power > 0 ? 1e6 : 1e-6;
    warnings.insert(
        "the trials are in volts and the training trials in microvolts, or the reverse; they are converted");
  } else if (std::abs(power) > 2.5 && std::isfinite(power)) {
    warnings.insert(
        "some trials differ in size from the training trials by a factor of over 300; give both in one unit");
  }
}

/// In seconds from the recording's first sample, with its gaps if its clock shows them.
double onset_of(const datasets::Recording& recording, const datasets::Event& cue) {
  if (cue.segment < 0) return NAN;
  if (recording.segment_times.empty()) return recording.position_of(cue) / recording.sfreq;
  return recording.segment_times[cue.segment] - recording.segment_times.front() +
         cue.sample / recording.sfreq;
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

std::string too_few_to_align(Index count) {
  return fmt::format(
      "the model aligns a session by the centre of its trials, and needs at least {} of them at once, but "
      "got {}; give "
      "it a whole session, or fit it with align = \"none\"",
      kFewestToAlign, count);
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

}  // namespace

Classification classify_epochs(const FittedModel& model, Predictor& predictor, const EpochArray& epochs) {
  check_rate(model, epochs.sfreq, "the trials");
  const std::vector<int> channels = model.find_channels(epochs.channels, "the trials");
  const auto sample_at = [&](double seconds) { return std::nearbyint(seconds * model.sfreq); };
  const Interval window = model.window();
  const double start = sample_at(window.low) - sample_at(epochs.tmin),
               length = sample_at(window.high) - sample_at(window.low);
  const Index samples = epochs.shape.cols;
  if (!(start >= 0 && start + length <= samples))
    throw InputError(
        fmt::format("the trials span [{}, {}] s, which is smaller than the model's window {} or misses it; "
                    "check tmin, and cut them as the training trials were cut",
                    epochs.tmin, epochs.tmin + samples / model.sfreq, to_string(window)));
  Classification all;
  std::set<std::string> warnings;
  const auto batch_from = [&](Index first) {
    const kernels::Shape shape{std::min(kTrialsPerBatch, epochs.shape.count - first), std::ssize(channels),
                               samples};
    TrialSamples batch{shape,       std::vector<double>(shape.size()),
                       {},          static_cast<Index>(length),
                       model.sfreq, model.has_offset};
    for (int k = 0; k < shape.count; ++k) {
      const std::span trial = std::span(batch.values).subspan(k * shape.matrix_size(), shape.matrix_size());
      for (Index c = 0; c < shape.rows; ++c)
        Vector::Map(&trial[c * samples], samples) =
            epochs.scale *
            Vector::Map(epochs.values + ((first + k) * epochs.shape.rows + channels[c]) * samples, samples);
      if (!Vector::Map(trial.data(), std::ssize(trial)).allFinite())
        throw InputError(fmt::format("trial {}: {}", first + k, kNotFinite.message));
      mend_unit(model, trial, samples, warnings);
      batch.cuts.push_back({k, static_cast<int>(start), k});
    }
    return batch;
  };
  if (predictor.aligns()) {
    if (epochs.shape.count < kFewestToAlign) throw InputError(too_few_to_align(epochs.shape.count));
    const Fault* fault = predictor.align_to([&](const auto& use) {
      for (Index first = 0; first < epochs.shape.count; first += kTrialsPerBatch) use(batch_from(first));
    });
    if (fault != nullptr) throw InputError(fmt::format("the trials cannot be aligned: {}", fault->message));
  }
  for (Index first = 0; first < epochs.shape.count; first += kTrialsPerBatch) {
    TrialSamples batch = batch_from(first);
    for (const Prediction& prediction : predict_each(predictor, batch, model.pipeline.classes)) {
      if (prediction.fault != nullptr)
        throw InputError(fmt::format("trial {}: {}", all.labels.size(), prediction.fault->message));
      all.labels.push_back(prediction.labels.front());
      std::ranges::copy(prediction.decisions, std::back_inserter(all.decisions));
      std::ranges::copy(probabilities_of(prediction.decisions, model.pipeline.probability_slope),
                        std::back_inserter(all.probabilities));
    }
  }
  all.warnings.assign(warnings.begin(), warnings.end());
  return all;
}

std::vector<std::string> prediction_columns(const FittedModel& model) {
  std::vector<std::string> columns{"file", "onset", "predicted"};
  for (const std::string& name : model.classes)
    columns.push_back(std::ranges::count(columns, name) > 0 ? "class " + name : name);
  return columns;
}

void classify_recordings(const FittedModel& model, Predictor& predictor, const DataSpec& data,
                         reports::Table& table, datasets::Findings& findings) {
  for (const Session& session :
       find_sessions(data, {.windows = {model.window()}, .model_channels = model.channels()}, findings)) {
    const std::vector<Prediction> predictions = predict_session(model, predictor, session);
    DropCounts flaws;
    std::map<const Fault*, Index> faults;
    for (std::size_t k = 0; k < predictions.size(); ++k) {
      const Trial& trial = session.trials[k];
      if (trial.cue.flaw == datasets::Flaw::duplicate) continue;
      const datasets::Recording& recording = session.recordings[trial.recording];
      std::vector<std::string> row{recording.path.string(), reports::cell(onset_of(recording, trial.cue))};
      if (predictions[k].fault != nullptr) {
        ++faults[predictions[k].fault];
      } else if (predictions[k].labels.empty()) {
        ++flaws[session.flaw_of(trial, model.window())];
      } else {
        row.push_back(model.classes[predictions[k].labels.front()]);
        for (const double probability :
             probabilities_of(predictions[k].decisions, model.pipeline.probability_slope))
          row.push_back(reports::cell(probability));
      }
      row.resize(table.columns.size());
      table.rows.push_back(std::move(row));
    }
    if (!flaws.empty())
      findings.warn(
          "unclassified-trials", session.name(),
          fmt::format(
              "the window {} is not whole and sound in {} ({}), whose cells stay empty. Give recordings "
              "or epochs that hold it.",
              to_string(model.window()), datasets::counted(total_of(flaws), "trial"), describe(flaws)));
    for (const auto& [fault, count] : faults)
      findings.warn(
          "unclassified-trials", session.name(),
          fmt::format("the cells of {} stay empty: {}.", datasets::counted(count, "trial"), fault->message));
  }
}

}  // namespace eegsweep::host
