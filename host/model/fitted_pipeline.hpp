#pragma once

#include "host/compute/decoders.hpp"
#include "host/methods/decoder.hpp"

namespace eegsweep::host {

/// What one band has learnt.
struct FittedBand {
  /// Its place among the pipeline's bands.
  int place = 0;
  /// From the stacked channels to the signals of its matrices; empty if they stay as they are. With
  /// `eog = "regress"`, each copy of the channels is followed by one of the EOG channels.
  Matrix transform = {};
  std::vector<FittedSet> sets = {};
  /// For each set with spatial filters, what each filter's source looks like on the channels (Haufe et al.
  /// 2014), in rows.
  std::vector<Matrix> patterns = {};
};

/// A configuration after training, as plain data. It holds no trial's samples.
struct FittedPipeline {
  /// With a value for each parameter that inner cross-validation chose among candidates.
  Configuration configuration;
  int classes = 0;
  /// Only those of which a feature was selected. The decoder's columns count through their features.
  std::vector<FittedBand> bands = {};
  Decoder decoder = {};
  /// See calibration.hpp.
  double probability_slope = 1;
};

enum class Probabilities : std::uint8_t { unneeded, calibrated };

/// Fits a configuration to the training trials of `split`, by the stages that fit one fold of a sweep. It
/// costs that fold, and five more to calibrate a classifier that has no probabilities of its own. Throws a
/// `TrainingFailure` if the method fails on these trials.
FittedPipeline fit_pipeline(const Study& study, int configuration, const TrialSet& trials, const Split& split,
                            Context& context, SessionLoader& loader, Probabilities probabilities);

/// A method that cannot be fitted to its trials.
class TrainingFailure : public std::runtime_error {
 public:
  explicit TrainingFailure(const Fault& cause) : std::runtime_error(cause.status), fault(cause) {}

  Fault fault;
};

}  // namespace eegsweep::host
