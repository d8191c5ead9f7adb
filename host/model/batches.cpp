#include "host/model/batches.hpp"

#include <fmt/format.h>

#include <cmath>

namespace eegsweep::host {

void check_rate(const FittedModel& model, double sfreq, const std::string& owner) {
  if (std::abs(sfreq - model.sfreq) <= 1e-9 * model.sfreq) return;
  throw InputError(
      fmt::format("{}: the rate is {} Hz, and the model's is {} Hz; resample the data, or fit the model "
                  "with resample = {} under [data], which it then applies to every recording",
                  owner, sfreq, model.sfreq, model.sfreq));
}

std::string too_few_to_align(Index count) {
  return fmt::format(
      "the model aligns a session by the centre of its trials, and needs at least {} of them at once, but "
      "got {}; give "
      "it a whole session, or fit it with align = \"none\"",
      kFewestToAlign, count);
}

}  // namespace eegsweep::host
