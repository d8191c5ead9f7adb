// Berlin's files of the BCI competitions, and the label files that the competitions disclosed later.

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "datasets/formats/delimited.hpp"
#include "datasets/formats/mat_value.hpp"
#include "datasets/formats/readers.hpp"
#include "datasets/text.hpp"

namespace eegsweep::datasets {
namespace {

/// What III IVa and IV 1 hold, in either form.
struct BerlinFile {
  std::function<Array()> load;
  Array signals;
  double sfreq = 0;
  std::vector<std::string> channels = {}, classes = {};
  std::vector<double> positions = {}, labels = {};
};

Recording describe_berlin(const std::filesystem::path& path, BerlinFile file, const ReadOptions& options) {
  const Calibration tenths{0.1};
  const Index channels = check_size(path, "channels", std::ssize(file.channels), 1, kMaxChannels);
  if (!file.signals.data || file.signals.shape.size() != 2 || file.signals.shape[1] != channels ||
      file.labels.size() != file.positions.size())
    throw FileError(path,
                    "its signals, channel names, cues and labels do not fit each other; download it again");
  Recording recording{path, "BCI competition (Berlin)"};
  recording.sfreq = file.sfreq;
  recording.labelled = true;
  for (const std::string& name : file.channels)
    recording.channels.push_back(make_channel(name, file.sfreq, {NumberKind::signed_integer, 2}, tenths));
  recording.cut_at(file.signals.shape[0]);
  recording.open = [=, load = file.load] {
    return array_reader(load(), {1, 0}, std::vector(channels, tenths));
  };

  const auto is_hidden = [](double label) { return std::isnan(label) || label == 0; };
  if (std::ranges::any_of(file.labels, is_hidden)) {
    std::string subject = path.stem().string();
    if (subject.ends_with("_cnt")) subject.resize(subject.size() - 4);
    const std::string name = fmt::format("true_labels_{}.mat", subject.substr(subject.rfind('_') + 1));
    const std::vector<double> known = file.labels;
    file.labels = disclosed_labels(recording, options, "true_y", {name, "../" + name, "true_labels/" + name},
                                   std::ssize(file.labels))
                      .value_or(file.labels);
    for (Index k = 0; k < std::ssize(known); ++k) {
      if (!is_hidden(known[k]) && known[k] != file.labels[k]) refuse_disclosed_label(recording, k);
    }
  }
  const bool signs = std::ranges::count(file.labels, -1) > 0;
  for (std::size_t k = 0; k < file.labels.size(); ++k) {
    const double label = signs ? (file.labels[k] + 3) / 2 : file.labels[k];
    Event& event = recording.events.emplace_back(recording.event_at(
        is_hidden(file.labels[k]) ? "undisclosed" : competition_class(file.classes, label, path),
        file.positions[k] - 1));
    if (is_hidden(file.labels[k])) event.flaw = Flaw::undisclosed;
  }
  return recording;
}

}  // namespace

Recording open_berlin_mat(const std::filesystem::path& path, const MatValue& root,
                          const ReadOptions& options) {
  BerlinFile file{[path] { return MatValue::read(path)["cnt"].array(); }, root["cnt"].array(),
                  root["nfo"]["fs"].number(), root["nfo"]["clab"].array().words()};
  if (root.has("mrk")) {
    file.classes =
        (root["mrk"].has("className") ? root["mrk"]["className"] : root["nfo"]["classes"]).array().words();
    file.positions = root["mrk"]["pos"].numbers();
    file.labels = root["mrk"]["y"].numbers();
  }
  return describe_berlin(path, std::move(file), options);
}

std::string competition_class(const std::vector<std::string>& classes, double label,
                              const std::filesystem::path& path) {
  std::string name = lower_case(classes[check_size(path, "as a class", label, 1, std::ssize(classes)) - 1]);
  std::ranges::replace(name, ' ', '_');
  return name == "left" || name == "right" ? name + "_hand" : name;
}

void refuse_disclosed_label(const Recording& recording, Index cue) {
  throw FileError(recording.path, fmt::format("its label file gives cue {} another class than the recording "
                                              "does; use the label file of this recording",
                                              cue + 1));
}

std::optional<std::vector<double>> disclosed_labels(Recording& recording, const ReadOptions& options,
                                                    const std::string& variable,
                                                    const std::vector<std::string>& usual_names, Index cues) {
  for (const std::string& name : options.label_file.empty() ? usual_names : std::vector{options.label_file}) {
    const std::filesystem::path path = companion(recording.path, name);
    std::error_code ignored;
    if (options.label_file.empty() && !std::filesystem::exists(path, ignored)) continue;
    const MatValue root = MatValue::read(path);
    // BNCI Horizon's recordings have the names of the competition's label files.
    if (options.label_file.empty() && !root.has(variable)) continue;
    std::vector<double> labels = root[variable].numbers();
    if (std::ssize(labels) == cues) return labels;
    throw FileError(path,
                    fmt::format("has {} labels, and {} has {} cues; use the label file of that recording",
                                labels.size(), recording.path.filename().string(), cues));
  }
  recording.wanted_labels = companion(recording.path, usual_names.front());
  return std::nullopt;
}

Recording open_berlin_text(const std::filesystem::path& path, const ReadOptions& options) {
  const std::string stem = path.string().substr(0, path.string().size() - std::string_view("cnt.txt").size());
  const std::string text = read_text_file(stem + "nfo.txt");
  std::map<std::string, std::vector<std::string>> about;
  for (const std::string_view line : split(text, '\n')) {
    const std::size_t colon = line.find(':');
    if (colon == std::string_view::npos) continue;
    for (const std::string_view word : words_of(line.substr(colon + 1), ", \t"))
      about[lower_case(trimmed(line.substr(0, colon)))].emplace_back(word);
  }
  if (about["fs"].empty() || about["clab"].empty())
    throw FileError(stem + "nfo.txt", "lacks the lines fs: and clab:; download it again");
  const auto load = [path] { return read_number_grid(path, 0, 0); };
  BerlinFile file{load, load(), parse_number(about["fs"].front()).value_or(0), about["clab"],
                  about["classes"]};
  if (file.classes.empty()) file.classes = {"right", "foot"};
  const Array cues = read_number_grid(stem + "mrk.txt", 0, 0);
  if (cues.shape[1] != 2)
    throw FileError(stem + "mrk.txt", "does not have a position and a class on each line; download it again");
  const std::vector<double> values = cues.numbers();
  for (std::size_t k = 0; k < values.size(); ++k)
    (k % 2 == 0 ? file.positions : file.labels).push_back(values[k]);
  return describe_berlin(path, std::move(file), options);
}

}  // namespace eegsweep::datasets
