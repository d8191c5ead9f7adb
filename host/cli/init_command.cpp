#include <fmt/format.h>

#include <algorithm>
#include <climits>
#include <cmath>
#include <nlohmann/json.hpp>
#include <regex>

#include "host/cli/sweep_runner.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;
using datasets::Recording;

/// JSON's strings are TOML's too.
std::string toml_string(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string files_line(const std::vector<fs::path>& files, const fs::path& folder) {
  std::string text =
      "files = [  # patterns such as \"S*/*.edf\" work too; they start from this file's folder\n";
  for (const fs::path& file : files) {
    const std::string name = fs::proximate(fs::absolute(file).parent_path(), folder) / file.filename();
    text += fmt::format("  {},\n", toml_string(std::regex_replace(name, std::regex(R"([*?\[])"), "[$&]")));
  }
  return text + "]\n";
}

/// A pattern under which some files share a subject, or nothing.
std::string subject_pattern(const std::vector<Recording>& recordings) {
  for (const char* pattern : {"sub-[A-Za-z0-9]+", "^[A-Za-z]*[0-9]+"}) {
    std::set<std::string> subjects;
    for (const Recording& recording : recordings)
      subjects.insert(recording.identity.subject.empty()
                          ? first_match(recording.path.filename(), pattern, "subject", {}).value_or("")
                          : "");
    if (!subjects.contains("") && subjects.size() < recordings.size()) return pattern;
  }
  return {};
}

/// From each label that looks like a cue to its class: those of GDF and PhysioNet, or else the two commonest.
std::map<std::string, std::string> likely_cues(const std::map<std::string, int>& counts) {
  const std::map<std::string, std::string> known{{"769", "left_hand"}, {"770", "right_hand"}, {"771", "feet"},
                                                 {"772", "tongue"},    {"T1", "T1"},          {"T2", "T2"}};
  std::map<std::string, std::string> cues = known;
  std::erase_if(cues, [&](const auto& entry) { return !counts.contains(entry.first); });
  if (cues.size() >= 2) return cues;
  std::vector<std::pair<std::string, int>> ranked(counts.begin(), counts.end());
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<std::string, int>::second);
  cues.clear();
  for (std::size_t k = 0; k < std::min<std::size_t>(2, ranked.size()); ++k)
    cues[ranked[k].first] = ranked[k].first;
  return cues;
}

/// What the recordings allow.
struct Survey {
  std::map<std::string, int> counts;
  /// Empty if every event is a cue.
  std::map<std::string, std::string> cues;
  std::string subject;
  Interval window{0.5, 2.5};
  double nyquist = HUGE_VAL;
  int fewest_trials = INT_MAX;

  explicit Survey(const std::vector<Recording>& recordings) : subject(subject_pattern(recordings)) {
    Interval span{-HUGE_VAL, HUGE_VAL};
    for (const Recording& recording : recordings) {
      for (const datasets::Event& event : recording.events) ++counts[event.label];
      nyquist = std::min(nyquist, recording.sfreq / 2);
      if (!recording.epoched) continue;
      const double start = static_cast<double>(-recording.events.front().sample) / recording.sfreq;
      span = {std::max(span.low, start),
              std::min(span.high, start + recording.segments.front().samples / recording.sfreq)};
    }
    if (span.low > window.low || span.high < window.high) window = span;
    if (!std::ranges::all_of(recordings, [](const Recording& one) { return one.epoched || one.labelled; }))
      cues = likely_cues(counts);
    std::map<std::tuple<std::string, std::string, std::string>, int> trials;
    for (const Recording& recording : recordings) {
      const std::string who = !recording.identity.subject.empty() ? recording.identity.subject
                              : subject.empty()
                                  ? recording.path.stem().string()
                                  : *first_match(recording.path.filename(), subject, "subject", {});
      for (const datasets::Event& event : recording.events) {
        if (event.flaw == datasets::Flaw::none && (cues.empty() || cues.contains(event.label)))
          ++trials[{who, recording.identity.session + event.session, event.label}];
      }
    }
    for (const auto& [group, count] : trials) fewest_trials = std::min(fewest_trials, count);
  }
};

std::string data_keys(const Survey& survey) {
  std::string text =
      survey.subject.empty()
          ? "# subject = 'S\\d+'  # a pattern in the file names; it joins the files of one subject\n"
          : fmt::format("subject = '{}'  # the files of one subject are joined; check this pattern\n",
                        survey.subject);
  constexpr std::size_t kMostLabels = 20;
  std::vector<std::string> seen, cues;
  for (const auto& [label, count] : survey.counts) {
    if (seen.size() < kMostLabels) seen.push_back(fmt::format("{} ({})", toml_string(label), count));
  }
  for (const auto& [label, name] : survey.cues)
    cues.push_back(toml_string(label) + " = " + toml_string(name));
  text += fmt::format("# The files' labels, with their counts: {}\n", fmt::join(seen, ", "));
  return cues.empty() ? text
                      : text + fmt::format("events = {{ {} }}  # label = class; a guess, so check it\n",
                                           fmt::join(cues, ", "));
}

std::string sweep_text_for(const std::vector<fs::path>& files, const Survey& survey, const fs::path& folder) {
  std::vector<std::string> bands;
  for (const Interval band : {Interval{8, 13}, Interval{13, 30}, Interval{8, 30}}) {
    if (band.high < survey.nyquist) bands.push_back(to_string(band));
  }
  return fmt::format(R"([data]
{}{}
[evaluation]
scheme = "within-session"  # or cross-session, cross-subject and others
folds = {}
repeats = 2

[grid]  # for every method; a list of values makes an axis
band = [{}]  # Hz
window = {}  # seconds from the cue
channels = "all"  # or sets that you name under [channel_sets]

[[method]]  # `eegsweep methods` lists them all
name = "csp"
pairs = [1, 2, 3]

[[method]]
name = "ts-lr"
)",
                     files_line(files, folder), data_keys(survey), std::clamp(survey.fewest_trials, 2, 5),
                     fmt::join(bands, ", "), to_string(survey.window));
}

}  // namespace

int init_command(const std::vector<fs::path>& files, fs::path out) {
  if (out.empty()) out = "sweep.toml";
  std::error_code ignored;
  if (fs::exists(out, ignored))
    throw InputError(out.string() + ": exists already; remove it, or choose another name with --out");
  std::vector<Recording> recordings;
  for (const fs::path& file : files) {
    for (const fs::path& path :
         fs::is_directory(file, ignored) ? datasets::bids_recordings(file) : std::vector{file})
      recordings.push_back(datasets::open_recording(path));
  }
  const Survey survey(recordings);
  if (survey.counts.size() < 2)
    throw InputError(
        files.front().string() +
        ": has fewer than two kinds of event; write the sweep file by hand, with event_file under [data]");
  const fs::path folder = fs::absolute(out).parent_path();
  fs::create_directories(folder, ignored);
  reports::write_file(out, sweep_text_for(files, survey, folder));
  fmt::print("Wrote {0}. Check it, and then run: eegsweep run {0}\n", out.string());
  try {
    for (const std::string& warning : Study(read_sweep(out)).warnings()) warn(warning);
  } catch (const InputError& error) {
    warn(std::string("it needs an edit first: ") + error.what());
  }
  return kDone;
}

}  // namespace eegsweep::host
