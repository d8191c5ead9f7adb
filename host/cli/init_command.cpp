#include <fmt/format.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "datasets/new_file.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/show_findings.hpp"
#include "host/data/file_patterns.hpp"
#include "host/data/survey.hpp"
#include "host/plan/study.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// JSON's strings are TOML's too.
std::string toml_string(const std::string& text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string files_line(const std::vector<fs::path>& files, const fs::path& folder) {
  std::string text =
      "files = [  # patterns such as \"S*/*.edf\" work too; they start from this file's folder\n";
  for (const fs::path& file : files) {
    const std::string name = fs::proximate(fs::absolute(file).parent_path(), folder) / file.filename();
    text += fmt::format("  {},\n", toml_string(literal_pattern(name)));
  }
  return text + "]\n";
}

std::string data_keys(const FileSurvey& survey) {
  std::string text =
      survey.subject.empty()
          ? "# subject = 'S\\d+'  # a pattern in the file names; it joins the files of one subject\n"
          : fmt::format("subject = {}  # the files of one subject are joined; check this pattern\n",
                        survey.subject.find('\'') == std::string::npos ? "'" + survey.subject + "'"
                                                                       : toml_string(survey.subject));
  if (!survey.session.empty()) text += fmt::format("session = '{}'\n", survey.session);
  if (!survey.class_pattern.empty())
    text += fmt::format("class = '{}'  # each file is one trial of the class in its name\n",
                        survey.class_pattern);
  if (survey.needs_sfreq)
    text += "# sfreq = 250  # the files do not state their rate, so give it here in Hz\n";
  if (!survey.task.empty()) text += fmt::format("task = {}\n", toml_string(survey.task));
  if (!survey.event_file.empty())
    text += fmt::format("event_file = {}  # beside each recording\n", toml_string(survey.event_file));
  constexpr std::size_t kMostLabels = 20;
  std::vector<std::string> seen, cues;
  for (const auto& [label, count] : survey.labels) {
    if (seen.size() < kMostLabels) seen.push_back(fmt::format("{} ({})", toml_string(label), count));
  }
  for (const auto& [label, name] : survey.events)
    cues.push_back(toml_string(label) + " = " + toml_string(name));
  if (!seen.empty())
    text += fmt::format("# The files' labels, with their counts: {}\n", fmt::join(seen, ", "));
  return cues.empty() ? text
                      : text + fmt::format("events = {{ {} }}  # label = class; a guess, so check it\n",
                                           fmt::join(cues, ", "));
}

std::string sweep_text_for(const FileSurvey& survey, int folds, bool permutes, const fs::path& folder) {
  std::vector<std::string> bands;
  for (const Interval band : {Interval{8, 13}, Interval{13, 30}, Interval{8, 30}}) {
    if (band.high < survey.nyquist) bands.push_back(to_string(band));
  }
  const char* permutations =
      permutes ? "permutations = 1000  # an exact test against chance; 0 for a quicker, cautious one"
               : "# permutations = 1000  # an exact test against chance, slow with under three subjects";
  return fmt::format(R"([data]
{}{}
[evaluation]
scheme = "within-session"  # or cross-session, cross-subject and others
folds = {}
repeats = 2
{}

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
                     files_line(survey.files, folder), data_keys(survey), folds, permutations,
                     fmt::join(bands, ", "), to_string(survey.window));
}

struct DraftAudit {
  /// With the draft's refusal first, if it has one.
  std::vector<datasets::Finding> findings;
  /// Whether its permutations cost far fewer shuffles.
  bool combines_shuffles = false;
};

DraftAudit audit_draft(const std::string& text, const fs::path& path) {
  try {
    const Study study(parse_sweep(text, path), kernels::available_threads());
    return {study.findings(), study.shuffles() < study.sweep().evaluation.permutations()};
  } catch (const Refusal& refusal) {
    std::vector<datasets::Finding> findings{{kRefusedInput, datasets::Severity::warning,
                                             std::string("it needs an edit first: ") + refusal.what()}};
    findings.insert(findings.end(), refusal.findings.begin(), refusal.findings.end());
    return {findings};
  }
}

}  // namespace

int init_command(const std::vector<fs::path>& files, fs::path out) {
  if (out.empty()) out = "sweep.toml";
  std::error_code ignored;
  if (fs::exists(out, ignored))
    throw InputError(out.string() + ": exists already; remove it, or choose another name with --out");
  datasets::Findings about_files;
  const FileSurvey survey = [&] {
    try {
      return FileSurvey(files, about_files);
    } catch (const InputError& error) {
      throw Refusal(error.what(), about_files.list());
    }
  }();
  const fs::path folder = fs::absolute(out).parent_path();
  fs::create_directories(folder, ignored);
  std::string text;
  std::vector<datasets::Finding> findings;
  // Only the audit knows how many trials are left of the smallest class.
  for (int folds = 5; folds >= 2; --folds) {
    text = sweep_text_for(survey, folds, false, folder);
    if (survey.needs_sfreq) {
      about_files.warn(
          kRefusedInput, out.string(),
          "it needs an edit first, since the files do not state their rate. Give sfreq under [data].");
      break;
    }

    const std::string with_permutations = sweep_text_for(survey, folds, true, folder);
    const DraftAudit audit = audit_draft(with_permutations, out);
    if (audit.combines_shuffles) text = with_permutations;
    findings = audit.findings;
    if (findings.empty() || findings.front().message.find("use fewer folds") == std::string::npos) break;
  }
  datasets::write_file(out, text);
  fmt::print("Wrote {0}. Check it, and then run: eegsweep run {0}\n", out.string());
  show_findings(about_files.list());
  show_findings(findings);
  return kDone;
}

}  // namespace eegsweep::host
