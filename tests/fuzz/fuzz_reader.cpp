// A libFuzzer target for each reader; EEGSWEEP_FUZZ_FORMAT names which. An input is the recording, and then
// its companion files, each after a separator. Any outcome but a recording or a FileError is a fault.

#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <map>

#include "datasets/file_error.hpp"
#include "datasets/open.hpp"
#include "datasets/screening/screening.hpp"

namespace eegsweep::datasets {
namespace {

struct Target {
  std::vector<std::string> files;
  ReadOptions options = {};
};

const Target& target() {
  static const std::map<std::string, Target> targets = [] {
    std::map<std::string, Target> all{{"edf", {{"a.edf"}}},
                                      {"gdf", {{"a.gdf"}}},
                                      {"brainvision", {{"a.vhdr", "a.vmrk", "a.eeg"}}},
                                      {"fif", {{"a.fif", "a-1.fif"}}},
                                      {"xdf", {{"a.xdf"}}},
                                      {"bci2000", {{"a.dat"}}},
                                      {"cnt", {{"a.cnt"}}},
                                      {"table", {{"a.txt"}}},
                                      {"events", {{"a.edf", "events"}}},
                                      {"mat", {{"a.mat"}}},
                                      {"numpy", {{"a.npy", "labels.npy"}}},
                                      {"csv", {{"a.csv", "events.csv"}}}};
    ReadOptions& arrays = all["numpy"].options;
    arrays.layout = {"trials", "channels", "samples"};
    arrays.sfreq = 100;
    arrays.label_file = "labels.npy";
    all["csv"].options.event_file = "events.csv";
    all["events"].options.event_file = "events";
    all["events"].options.cue_labels = {"769", "770"};
    return all;
  }();
  return targets.at(EEGSWEEP_FUZZ_FORMAT);
}

void read_input(std::string_view input) {
  constexpr std::string_view kSeparator = "<next file>";
  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("eegsweep-fuzz-" + std::to_string(getpid()));
  std::filesystem::create_directories(folder);
  for (const std::string& name : target().files) {
    const std::string_view content = input.substr(0, input.find(kSeparator));
    std::ofstream(folder / name, std::ios::binary) << content;
    input.remove_prefix(std::min(input.size(), content.size() + kSeparator.size()));
  }
  try {
    Recording recording = open_recording(folder / target().files.front(), target().options);
    if (!recording.channels.empty() && recording.samples() > 0)
      screen(recording, {.amplitude = 100, .amplitude_windows = {{0.5, 2.5}}});
  } catch (const FileError&) {  // NOLINT(bugprone-empty-catch): a refusal is a right answer.
  }
}

}  // namespace
}  // namespace eegsweep::datasets

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  eegsweep::datasets::read_input({reinterpret_cast<const char*>(data), size});
  return 0;
}
