#include <fmt/format.h>

#include <atomic>

#include "host/cli/commands.hpp"
#include "host/config/input_error.hpp"
#include "host/plan/memory.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {

int simulate_command(const SimulateOptions& options) {
  const datasets::Simulation& simulation = options.simulation;
  if (simulation.trials < simulation.classes)
    throw InputError("--trials must be at least --classes, so that every class has a trial");
  const double session_bytes = 2 * 8 * 4.5 * simulation.sfreq * simulation.channels * simulation.trials;
  const int threads = std::min(kernels::available_threads(),
                               static_cast<int>(std::min(1e6, default_memory_budget() / session_bytes)));
  if (threads < 1)
    throw InputError(fmt::format("one session would take {} of memory; ask for fewer trials or channels",
                                 format_bytes(session_bytes)));
  std::error_code error;
  std::filesystem::create_directories(options.out, error);
  if (error)
    throw InputError(fmt::format("{}: cannot be made a folder ({}); choose another", options.out.string(),
                                 error.message()));

  std::atomic<int> next = 0;
  const auto work = [&] {
    for (int k = next++; k < options.subjects * options.sessions; k = next++) {
      const datasets::Epochs epochs =
          datasets::simulate_session(simulation, k / options.sessions + 1, k % options.sessions + 1);

      datasets::write_epoch_file(
          epochs, options.out / fmt::format("{}-{}.h5", epochs.identity.subject, epochs.identity.session));
    }
  };
  kernels::with_threads(threads, [&] { kernels::run_workers(threads, work); });
  fmt::print("Wrote {} epoch files of simulated EEG to {}: {} channels, {} classes, {} trials each.\n",
             options.subjects * options.sessions, options.out.string(), simulation.channels,
             simulation.classes, simulation.trials);
  return kDone;
}

}  // namespace eegsweep::host
