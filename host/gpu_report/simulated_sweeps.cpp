#include "host/gpu_report/simulated_sweeps.hpp"

#include <fmt/format.h>

#include "datasets/simulator.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

using kernels::Index;

/// Adds a channel of EOG, which is the first channel backwards.
datasets::Epochs with_eog(datasets::Epochs epochs) {
  const Index trial_size = std::ssize(epochs.channels) * epochs.samples;
  std::vector<double> data;
  for (auto trial = epochs.data.begin(); trial != epochs.data.end(); trial += trial_size) {
    data.insert(data.end(), trial, trial + trial_size);
    std::reverse_copy(trial, trial + epochs.samples, std::back_inserter(data));
  }
  epochs.data = std::move(data);
  epochs.channels.emplace_back("EOG");
  return epochs;
}

/// Writes `session(k)` for each k below `count` that an earlier call has not written.
void write_sessions(const std::filesystem::path& folder, int count,
                    const std::function<datasets::Epochs(int)>& session) {
  std::filesystem::create_directories(folder);
  kernels::parallel_for(count, kernels::kCostOfOwnThread, [&](Index first, Index last) {
    for (Index k = first; k < last; ++k) {
      const std::filesystem::path file = folder / fmt::format("{:03}.h5", k);
      if (!std::filesystem::exists(file)) datasets::write_epoch_file(session(static_cast<int>(k)), file);
    }
  });
}

}  // namespace

Sweep family_sweep(const std::string& family, const std::filesystem::path& folder) {
  write_sessions(folder / "data", 4, [](int k) {
    return with_eog(datasets::simulate_session({.channels = 6, .trials = 20}, k / 2 + 1, k % 2 + 1));
  });
  return parse_sweep(fmt::format("[data]\nfiles = \"data/*.h5\"\n"
                                 "[evaluation]\nfolds = 2\nrepeats = 1\ninner_folds = 2\n"
                                 "[[method]]\nfamily = \"{}\"\n",
                                 family),
                     folder / "family.toml");
}

std::vector<TimedSweep> timed_sweeps() {
  return {{.order = 22, .channels = 22, .methods = {"csp", "csp-tsm", "ts-lr"}},
          {.order = 64, .channels = 64, .methods = {"ts-lr", "mdm"}},
          {.order = 88, .channels = 88, .methods = {"csp-tsm", "ts-lr"}},
          {.order = 256, .channels = 64, .methods = {"acm-ts-svm"}}};
}

SweepSize SweepSize::grown(double factor) const {
  constexpr SweepSize kLargest{.trials = 80, .subjects = 16, .bands = 40, .repeats = 200};
  SweepSize next = *this;
  for (int SweepSize::* count :
       {&SweepSize::trials, &SweepSize::subjects, &SweepSize::bands, &SweepSize::repeats}) {
    const auto wanted = static_cast<int>(std::min<double>(kLargest.*count, this->*count * factor));
    next.*count = std::max(this->*count, wanted);
    factor *= static_cast<double>(this->*count) / next.*count;
  }
  return next;
}

Sweep timed_sweep(const TimedSweep& kind, SweepSize size, const std::filesystem::path& folder) {
  const std::string data = fmt::format("{}-trials", size.trials);
  write_sessions(folder / data, size.subjects, [&](int k) {
    return datasets::simulate_session({.channels = kind.channels, .trials = size.trials, .runs = 1}, k + 1,
                                      1);
  });

  std::vector<std::string> bands(size.bands);
  for (int k = 0; k < size.bands; ++k) bands[k] = fmt::format("[{}, {}]", 8 + k % 8, 30 + 2 * (k / 8));
  std::string text = fmt::format(
      "[data]\nfiles = \"{}/*.h5\"\n[evaluation]\nfolds = 5\nrepeats = {}\n[grid]\nwindow = [0.0, 3.5]\nband "
      "= [{}]\n",
      data, size.repeats, fmt::join(bands, ", "));
  for (const std::string& method : kind.methods) text += fmt::format("[[method]]\nname = \"{}\"\n", method);
  return parse_sweep(text, folder / "timed.toml");
}

}  // namespace eegsweep::host
