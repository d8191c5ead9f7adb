#include "host/model/batches.hpp"

#include <fmt/format.h>

#include <cmath>

#include "reports/store/results.hpp"

namespace eegsweep::host {

void check_rate(const FittedModel& model, double sfreq, const std::string& owner) {
  if (std::abs(sfreq - model.sfreq) <= 1e-9 * model.sfreq) return;
  throw InputError(
      fmt::format("{}: the rate is {} Hz, and the model's is {} Hz; resample the data, or fit the model "
                  "with resample = {} under [data], which it then applies to every recording",
                  owner, sfreq, model.sfreq, model.sfreq));
}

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

std::string too_few_to_align(Index count) {
  return fmt::format(
      "the model aligns a session by the centre of its trials, and needs at least {} of them at once, but "
      "got {}; give "
      "it a whole session, or fit it with align = \"none\"",
      kFewestToAlign, count);
}

}  // namespace eegsweep::host
