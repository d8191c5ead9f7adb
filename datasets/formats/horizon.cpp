// The imagery sets of Graz from BNCI Horizon: a cell for each run or session, with X, trial, y, fs and
// classes.

#include <fmt/format.h>

#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/montage.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// The files name neither their set nor their channels, but the sets differ in the number of those.
struct HorizonSet {
  std::vector<std::string> channels;
  /// From `trial` to the cue.
  double cue_seconds = 0;
  enum class Cell : std::uint8_t { run, session_of_2b, session } cell = Cell::run;
};

HorizonSet horizon_set(Index channels, const std::filesystem::path& path) {
  const auto named = [](std::string_view list) {
    const std::vector<std::string_view> words = words_of(list, " ");
    return std::vector<std::string>(words.begin(), words.end());
  };
  const auto with_eog = [](std::vector<std::string> names) {
    names.insert(names.end(), {"EOG1", "EOG2", "EOG3"});
    return names;
  };
  switch (channels) {
    case 25:
      return {with_eog(built_in_channel_sets().at("bci-iv-2a")), 2};
    case 6:
      return {with_eog(built_in_channel_sets().at("c3-cz-c4")), 3, HorizonSet::Cell::session_of_2b};
    // 002-2014 has three Laplacian groups, and its description does not give their order.
    case 15:
      return {named("Ch1 Ch2 Ch3 Ch4 Ch5 Ch6 Ch7 Ch8 Ch9 Ch10 Ch11 Ch12 Ch13 Ch14 Ch15"), 3};
    // 001-2015.
    case 13:
      return {named("FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CPz CP4"), 0};
    // 004-2015.
    case 30:
      return {named("AFz F7 F3 Fz F4 F8 FC3 FCz FC4 T3 C3 Cz C4 T4 CP3 CPz CP4 P7 P5 P3 P1 Pz P2 P4 P6 P8 "
                    "PO3 PO4 O1 O2"),
              3, HorizonSet::Cell::session};
    default:
      throw FileError(path, fmt::format("has {} channels, as none of the BNCI Horizon sets in docs/data.md "
                                        "does; export its signals in another format",
                                        channels));
  }
}

std::vector<Array> horizon_runs(const MatValue& cells) {
  std::vector<Array> runs(cells.size());
  for (Index k = 0; k < cells.size(); ++k) runs[k] = cells.at(k)["X"].array();
  return runs;
}

void add_horizon_events(const MatValue& cell, int number, const HorizonSet& set, Recording& recording) {
  const bool evaluation = recording.path.stem().string().ends_with('E');
  const std::vector<double> starts = cell["trial"].numbers(), labels = cell["y"].numbers();
  const std::vector<double> artifacts =
      cell.has("artifacts") ? cell["artifacts"].numbers() : std::vector<double>();
  if (starts.size() != labels.size())
    throw FileError(recording.path, "has more or fewer labels than trials; download it again");
  const std::vector<std::string> classes =
      starts.empty() ? std::vector<std::string>() : cell["classes"].array().words();
  for (std::size_t k = 0; k < starts.size(); ++k) {
    const double cue = starts[k] - 1 + set.cue_seconds * recording.sfreq;
    const Segment& run = recording.segments[number];
    Event& event = recording.events.emplace_back(
        recording.event_at(competition_class(classes, labels[k], recording.path),
                           cue >= 0 && cue < run.samples ? run.first + cue : -1));
    event.run = number;
    event.flagged = k < artifacts.size() && artifacts[k] != 0;
    if (set.cell == HorizonSet::Cell::session) event.session = std::to_string(number + 1);
    if (set.cell == HorizonSet::Cell::session_of_2b)
      event.session = fmt::format("{:02}{}", number + (evaluation ? 4 : 1), evaluation ? 'E' : 'T');
  }
}

}  // namespace

Recording open_horizon(const std::filesystem::path& path, const MatValue& cells) {
  const std::vector<Array> runs = horizon_runs(cells);
  const Index channels = runs.front().shape.back();
  const HorizonSet set = horizon_set(channels, path);
  Recording recording{path, "BCI competition (BNCI Horizon)"};
  recording.sfreq = cells.at(0)["fs"].number();
  recording.labelled = true;
  for (const Array& run : runs) {
    if (!run.data || run.shape.size() != 2 || run.shape[1] != channels)
      throw FileError(path, "its runs differ in their channels; download it again");
    recording.segments.push_back({recording.samples(), run.shape[0]});
  }
  for (const std::string& name : set.channels)
    recording.channels.push_back(make_channel(name, recording.sfreq, runs.front().type, {}));
  for (int k = 0; k < std::ssize(runs); ++k) add_horizon_events(cells.at(k), k, set, recording);
  recording.open = [path, channels, segments = recording.segments] {
    std::vector<SampleReader> readers;
    for (const Array& run : horizon_runs(MatValue::read(path)["data"]))
      readers.push_back(array_reader(run, {1, 0}, std::vector<Calibration>(channels)));
    return joined_reader(segments, std::move(readers));
  };
  return recording;
}

}  // namespace eegsweep::datasets
