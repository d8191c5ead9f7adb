#pragma once

#include <string_view>
#include "kernels/groups.hpp"
#include "kernels/status.hpp"

namespace eegsweep::host {

/// Why a configuration has no result for a subject. A null pointer to one means success.
struct Fault {
  const char* status;
  const char* message;
};

inline constexpr Fault kSingular{
    "singular",
    "a trial's covariance matrix is singular, as happens when a channel is flat in some trials or a narrow "
    "band leaves fewer independent samples than channels; use shrinkage (estimator = \"oas\" or \"lwf\") or "
    "fewer channels"};
/// The messages of `kSingular` and `kNotConverged` for a configuration that shrinks already.
inline constexpr const char* kSingularThoughShrunk =
    "a trial's covariance matrix is singular despite shrinkage, so its channels are all flat or vastly "
    "unlike in "
    "size; `eegsweep check` names flat channels, and `eegsweep inspect` gives their sizes; list those under "
    "exclude";
inline constexpr const char* kNotConvergedThoughShrunk =
    "an iteration did not converge; use a smaller c if the method has one, or reject_uv against outliers, "
    "and "
    "--precision float64";
inline constexpr Fault kTooFewSamples{
    "too_few_samples",
    "the window has no more samples than there are channels, so each trial's covariance matrix is singular; "
    "use shrinkage (estimator = \"oas\" or \"lwf\"), a longer window or fewer channels"};
inline constexpr Fault kWindowTooShort{"too_few_samples",
                                       "the signal features need at least 8 samples; use a longer window"};
inline constexpr Fault kSingularFeatures{
    "singular", "a class's features have a singular covariance matrix; raise rda_shrinkage"};
inline constexpr Fault kRankTooLow{"rank_too_low",
                                   "the channels carry too few independent signals for this method; choose "
                                   "more channels, and check for flat ones"};
inline constexpr Fault kNotConverged{"not_converged",
                                     "an iteration did not converge; use shrinkage (estimator = \"oas\"), a "
                                     "smaller c, or --precision float64"};
inline constexpr Fault kOutOfSteps{
    "not_converged", "the method's iteration was still gaining after max_steps steps; raise max_steps"};
inline constexpr Fault kLassoFailed{
    "not_converged", "the Lasso found no solution, as when features repeat each other; raise lambda"};
inline constexpr Fault kNotFinite{
    "not_finite",
    "a value became infinite or NaN; check the recording for silent trials and enormous values"};

inline constexpr Fault kClassRejected{
    "lacks_data", "the potato rejects every training trial of a class; raise potato, or add trials"};
inline constexpr Fault kOutsideModel{
    "lacks_data",
    "it is an outside model, which eegsweep can score but neither keep nor time; choose a built-in method"};
inline constexpr Fault kOnlyWithCalibration{
    "lacks_data",
    "the keys transfer and source_subjects need a calibration of the tested session; leave them out"};
inline constexpr Fault kNoCalibration{"lacks_data",
                                      "it needs training trials of every class from the tested session and "
                                      "from another; raise calibration, or keep "
                                      "the classes that all sessions have"};
inline constexpr Fault kNoCalibrationShare{"lacks_data",
                                           "it adapts to trials of the tested session; use scheme = "
                                           "\"cross-session\" or \"cross-subject\" with calibration = 0.2"};
inline constexpr Fault kNoPositions{"lacks_data",
                                    "it needs each channel's position; choose channels whose names are all "
                                    "of the 10-5 system, and no embedding"};
inline constexpr Fault kNoSuchChannel{
    "lacks_data", "its stft_channel is not among the channels; name one that is, and use no embedding"};
inline constexpr Fault kTooManyClasses{
    "lacks_data", "multiclass = \"dc\" serves six classes at most; choose \"ovr\" or \"pw\""};
inline constexpr Fault kTooFewFrames{"too_few_samples",
                                     "the window holds fewer than two frames, or a frame fewer than two bins "
                                     "of the band; change frame or window"};
inline constexpr Fault kPartsTooShort{
    "too_few_samples",
    "the window is too short for ar_order or intervals; lower that, or use a longer window"};
inline constexpr Fault kNoOtherSubjects{
    "lacks_data",
    "it borrows from other subjects, and none outside this model's trials has the same channels and classes; "
    "add subjects of the data set, and use a scheme that tests one subject at a time on its own trials"};
inline constexpr Fault kNoEarlierSession{
    "lacks_data", "it needs an earlier session of the subject; add one, and check session under [data]"};
inline constexpr Fault kNoEog{"lacks_data",
                              "the recordings have no channel with EOG in its name at the EEG's rate; name a "
                              "recording of artefacts with the key artefacts"};

/// The status of a user's model that raised an exception. Such work is not stored, as the cause may pass.
inline constexpr std::string_view kModelFailed = "model_failed";

/// A fault that is known only at run time. It lasts as long as the program.
const Fault* fault_with(std::string_view status, std::string_view message);

constexpr const Fault* fault_of(kernels::Status status) {
  if (status == kernels::Status::singular) return &kSingular;
  if (status == kernels::Status::not_converged) return &kNotConverged;
  return status == kernels::Status::not_finite ? &kNotFinite : nullptr;
}

/// For an iteration that the key `max_steps` bounds.
constexpr const Fault* fault_of_iteration(kernels::Status status) {
  return status == kernels::Status::not_converged ? &kOutOfSteps : fault_of(status);
}

/// The worst of some consecutive statuses.
inline const Fault* fault_among(const kernels::Statuses& statuses, kernels::Range range) {
  kernels::Status worst = kernels::Status::ok;
  for (const kernels::Status status : std::span(statuses).subspan(range.first, range.count))
    worst = worse(worst, status);
  return fault_of(worst);
}

}  // namespace eegsweep::host
