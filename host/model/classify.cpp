#include "host/model/classify.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "datasets/channel_names.hpp"
#include "host/model/batches.hpp"
#include "host/model/calibration.hpp"
#include "host/model/new_data.hpp"
#include "reports/store/scores.hpp"

namespace eegsweep::host {
namespace {

/// Mends the factor of a million between volts, which MNE's arrays are in, and microvolts.
void mend_unit(const FittedModel& model, std::span<double> trial, Index length,
               std::set<std::string>& warnings) {
  const double power =
      std::log10(model.typical_change / typical_change(trial.first(model.places.size() * length), length));
  if (std::abs(std::abs(power) - 6) < 1.5) {
    for (double& value : trial) value *= power > 0 ? 1e6 : 1e-6;
    warnings.insert(
        "the trials are in volts and the training trials in microvolts, or the reverse; they are converted");
  } else if (std::abs(power) > 2.5 && std::isfinite(power)) {
    warnings.insert(
        "some trials differ in size from the training trials by a factor of over 300; give both in one unit");
  }
}

/// Of the model's channels in all the trials, which follow each other on one axis.
datasets::BandSamples band_samples_of(const FittedModel& model, const EpochArray& epochs,
                                      const std::vector<int>& channels, double scale) {
  const kernels::Shape shape = epochs.shape;
  datasets::BandSampler sampler(shape.count * shape.cols, epochs.sfreq, std::ssize(channels));
  const std::vector<std::string> names = model.eeg_channels();
  datasets::BandSamples samples;
  for (int c = 0; c < std::ssize(names); ++c) {
    for (Index k = 0; k < shape.count; ++k)
      sampler.add(c, k * shape.cols,
                  std::span(epochs.values + (k * shape.rows + channels[c]) * shape.cols, shape.cols));
    samples.try_emplace(datasets::channel_key(names[c]), sampler.of(c, scale));
  }
  return samples;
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
      for (Index first = 0; first < epochs.shape.count; first += kTrialsPerBatch) {
        TrialSamples batch = batch_from(first);
        use(batch);
      }
    });
    if (fault != nullptr) throw InputError(fmt::format("the trials cannot be aligned: {}", fault->message));
  }
  for (Index first = 0; first < epochs.shape.count; first += kTrialsPerBatch) {
    TrialSamples batch = batch_from(first);
    if (const std::string text = describe_unlike_eog(model, batch); !text.empty())
      warnings.insert("X: " + text);
    for (const Prediction& prediction : predictor.predict_each(batch)) {
      if (prediction.fault != nullptr)
        throw InputError(fmt::format("trial {}: {}", all.labels.size(), prediction.fault->message));
      all.labels.push_back(prediction.labels.front());
      std::ranges::copy(prediction.decisions, std::back_inserter(all.decisions));
      std::ranges::copy(probabilities_of(prediction.decisions, model.pipeline.probability_slope),
                        std::back_inserter(all.probabilities));
    }
  }

  // A few trials vary too much to be judged by, and a wrong unit has had its warning.
  constexpr Index kFewestToJudge = 8;
  if (warnings.empty() && epochs.shape.count >= kFewestToJudge) {
    const std::string unlike =
        describe_unlike_signal(model, predictor, band_samples_of(model, epochs, channels, epochs.scale));
    if (!unlike.empty()) warnings.insert("X: " + unlike);
  }
  if (const std::string poor = describe_poor_alignment(epochs.shape.count);
      predictor.aligns() && !poor.empty())
    warnings.insert(poor);
  all.warnings.assign(warnings.begin(), warnings.end());
  return all;
}

}  // namespace eegsweep::host
