#include "host/compute/job_matrices.hpp"

#include <algorithm>

namespace eegsweep::host {
namespace {

double matrix_bytes_of(const std::set<Input>& inputs) {
  double numbers = 0;
  for (const Input& input : inputs) {
    const Index n = dimension_of(*input.trials->cohort, *input.spec);
    numbers += static_cast<double>(input.trials->size() * n * n);
  }
  return sizeof(double) * numbers;
}

/// As packed triangles.
double covariance_bytes_of(const std::set<Input>& inputs) {
  std::set<std::tuple<const TrialSet*, const FilterNode*, Embedding>> counted;
  double numbers = 0;
  for (const Input& input : inputs) {
    if (!counted.emplace(input.trials, input.filter, input.spec->embedding).second) continue;
    const Index n = input.trials->cohort->loaded_channels() * input.spec->embedding.copies();
    numbers += static_cast<double>(input.trials->size() * kernels::packed_size(n));
  }
  return sizeof(double) * numbers;
}

/// None if the matrices should all be made at once.
std::vector<std::set<Input>> parts_within_cache(const Context& context, const std::set<Input>& inputs) {
  const auto rules_out_parts = [&](const Input& input) {
    return input.spec->reads_samples() || input.trials->cohort != inputs.begin()->trials->cohort;
  };
  // A device, which packs no triangles, gains more from large launches.
  if (context.backend.compact_layout() != kernels::Layout::packed ||
      std::ranges::any_of(inputs, rules_out_parts))
    return {};

  std::map<Interval, std::set<Input>> by_window;
  for (const Input& input : inputs) by_window[input.trials->window].insert(input);
  // The covariances and the folds need their share of the cache too.
  const double bytes_of_part = context.batch_bytes / 2;
  std::vector<std::set<Input>> parts;
  double bytes = HUGE_VAL;
  double largest = 0;
  for (auto& [window, own] : by_window) {
    if (bytes >= bytes_of_part) {
      parts.emplace_back();
      bytes = 0;
    }
    bytes += matrix_bytes_of(own);
    largest = std::max(largest, bytes);
    parts.back().merge(own);
  }

  // The plan has room for all the matrices at once.
  if (covariance_bytes_of(inputs) + largest >= matrix_bytes_of(inputs)) return {};
  return parts;
}

}  // namespace

JobMatrices::JobMatrices(Context& context, SessionLoader& loader, const JobInputs& inputs)
    : context_(context),
      parts_(parts_within_cache(context, inputs.all)),
      matrices_(context, loader, parts_.empty() ? inputs.all : std::set<Input>(), nullptr, inputs.compact) {
  if (parts_.empty()) return;
  const Cohort* cohort = inputs.all.begin()->trials->cohort;
  covariances_.try_emplace(cohort, context, loader, *cohort, inputs.all);
}

int JobMatrices::part_of(const TrialSet& trials) const {
  const auto has_trials = [&](const std::set<Input>& part) {
    return std::ranges::count(part, &trials, &Input::trials) > 0;
  };
  const auto found = std::ranges::find_if(parts_, has_trials);
  // A trial set without inputs can go with any part.
  return found == parts_.end() ? 0 : static_cast<int>(found - parts_.begin());
}

const TrialMatrices& JobMatrices::of(int part) {
  if (!parts_.empty() && part != part_in_hand_) {
    part_in_hand_ = -1;
    matrices_.replace(context_, covariances_, parts_[part]);
    part_in_hand_ = part;
  }
  return matrices_;
}

}  // namespace eegsweep::host
