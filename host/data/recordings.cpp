#include "host/data/recordings.hpp"

#include <algorithm>
#include <atomic>
#include <set>
#include <utility>

#include "datasets/channel_names.hpp"
#include "datasets/file_error.hpp"
#include "datasets/resampling.hpp"
#include "host/config/spelling.hpp"
#include "host/data/eeg_channels.hpp"
#include "host/data/file_list.hpp"
#include "host/data/name_patterns.hpp"
#include "host/data/naming.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {
namespace {

namespace fs = std::filesystem;

/// All that `open_file` needs beside the file's place in the list.
struct Opening {
  const DataSpec& data;
  const DataUse& use;
  FileList list;
  std::vector<std::string> default_subjects;
  datasets::ScreeningOptions screening;
};

datasets::ScreeningOptions screening_for(const DataSpec& data, const DataUse& use) {
  datasets::ScreeningOptions options{.reach = {0, 0},
                                     .amplitude = data.rejection.amplitude,
                                     .given_unit = datasets::microvolts_per(data.reading.unit)};
  std::vector<Interval> windows = use.windows;
  if (data.rejection.window) windows.push_back(*data.rejection.window);
  for (const Interval window : windows) {
    options.reach = {std::min(options.reach.start, window.low), std::max(options.reach.end, window.high)};
    if (window == data.rejection.window.value_or(window))
      options.amplitude_windows.push_back({window.low, window.high});
  }
  std::vector<std::string> keys;
  keys.reserve(data.events.size());
  for (const auto& [label, name] : data.events) keys.push_back(datasets::label_key(label));
  options.is_cue = [keys](const datasets::Event& event) {
    const auto is_named = [&](const std::string& label) {
      return std::ranges::any_of(keys, [own = datasets::label_key(label)](const std::string& key) {
        return datasets::names_label(key, own);
      });
    };
    return is_named(event.label) || std::ranges::any_of(event.aliases, is_named);
  };
  return options;
}

bool is_wanted(const std::vector<std::string>& wanted, const std::string& name) {
  return wanted.empty() ||
         std::ranges::any_of(wanted, [&](const std::string& one) { return picks(one, name); });
}

void check_all_found(const std::vector<std::string>& wanted, const std::set<std::string>& found,
                     const char* key, const DataSpec& data) {
  for (const std::string& one : wanted) {
    if (std::ranges::any_of(found, [&](const std::string& name) { return picks(one, name); })) continue;
    data.origins.of(key).refuse(fmt::format("{} lists \"{}\", which the files do not have; {}", key, one,
                                            suggestion(one, std::vector(found.begin(), found.end()))));
  }
}

/// A model can classify a cue whose class the file does not tell.
void admit_unknown_classes(datasets::Recording& recording) {
  for (datasets::Event& event : recording.events) {
    if (event.flaw != datasets::Flaw::undisclosed && event.flaw != datasets::Flaw::unlabelled) continue;
    event.label = kUnknownClass;
    event.flaw = event.segment < 0 ? datasets::Flaw::outside : datasets::Flaw::none;
  }
}

struct OpenedFile {
  std::vector<Source> sources = {};
  /// Those of the sessions that were left out, too.
  std::vector<datasets::Identity> identities = {};
  std::vector<fs::path> parts = {};
  bool has_default_subject = false;
  std::exception_ptr failure = {};
};

datasets::Identity identity_of(const datasets::Event& event, datasets::Identity of_file) {
  if (!event.subject.empty()) of_file.subject = event.subject;
  if (!event.session.empty()) of_file.session = event.session;
  return of_file;
}

/// The recording with only the events of one subject's session.
Source part_of(const datasets::Recording& recording, const datasets::Screening& screening,
               const datasets::Identity& identity) {
  Source part{recording, screening};
  part.recording.identity = identity;
  part.recording.events.clear();
  part.screening.contents.clear();
  for (datasets::Index k = 0; k < std::ssize(recording.events); ++k) {
    if (identity_of(recording.events[k], recording.identity) != identity) continue;
    if (screening.contents.contains(k))
      part.screening.contents[std::ssize(part.recording.events)] = screening.contents.at(k);
    part.recording.events.push_back(recording.events[k]);
  }
  return part;
}

/// The epochs of one subject's session, from a file that holds several subjects.
datasets::Recording epochs_of_subject(const datasets::Recording& recording,
                                      const datasets::Identity& identity) {
  datasets::Recording own = recording;
  own.identity = identity;
  own.events.clear();
  own.segments.clear();
  const datasets::Index length = recording.segments.front().samples;
  std::vector<datasets::Index> starts;
  for (datasets::Event event : recording.events) {
    if (identity_of(event, recording.identity) != identity) continue;
    starts.push_back(recording.segments[event.segment].first);
    event.segment = std::ssize(own.segments);
    own.segments.push_back({event.segment * length, length});
    own.events.push_back(std::move(event));
  }

  own.open = [open = recording.open, starts, length]() -> datasets::SampleReader {
    return [=, read = open()](datasets::Index first, datasets::Index count, std::span<const int> channels,
                              double* out) {
      if (first % length + count > length) throw std::logic_error("the stretch spans two epochs");
      read(starts[first / length] + first % length, count, channels, out);
    };
  };
  return own;
}

/// Chooses its channels and cues, screens it, and resamples it.
Source prepared(datasets::Recording recording, const Opening& opening) {
  const DataSpec& data = opening.data;
  datasets::ScreeningOptions options = opening.screening;
  if (!data.class_pattern.empty())
    take_class_from_name(data, opening.use.needs_classes(), options.is_cue, recording);
  if (opening.use.needs_classes()) {
    choose_eeg_channels(data, recording);
    interpolate_bad_channels(data, recording);
    note_bad_channels(recording);
  } else {
    choose_model_channels(data, opening.use.model_channels, recording);
    admit_unknown_classes(recording);
  }

  if (recording.labelled) options.is_cue = [](const datasets::Event&) { return true; };
  datasets::Screening screening = datasets::screen(recording, options);
  if (data.resample) recording = datasets::resampled(recording, *data.resample);
  return {std::move(recording), std::move(screening)};
}

OpenedFile open_file(const Opening& opening, std::size_t place) {
  const DataSpec& data = opening.data;
  datasets::Recording recording = datasets::open_recording(opening.list.files[place], data.reading);
  if (recording.channels.empty() || recording.samples() == 0)
    data.origins.of("files").refuse(recording.path.string() + " holds no signals; leave it out");
  recording.name = opening.list.names[place].string();
  const bool holds_subjects = !recording.events.empty() && !recording.events.front().subject.empty();
  OpenedFile opened{.parts = recording.parts,
                    .has_default_subject = recording.identity.subject.empty() && !holds_subjects};

  datasets::Identity& identity = recording.identity;
  if (identity.dataset.empty() || (!recording.epoched && !data.name.empty()))
    identity.dataset = data.name.empty() ? opening.list.folder_name : data.name;
  if (opening.use.needs_classes()) {
    identify(data, opening.default_subjects[place], recording);
  } else {
    identify_for_model(data, recording);
  }
  std::set<datasets::Identity> sessions;
  for (const datasets::Event& event : recording.events) sessions.insert(identity_of(event, identity));
  if (sessions.empty()) sessions = {identity};
  opened.identities.assign(sessions.begin(), sessions.end());
  std::erase_if(sessions, [&](const datasets::Identity& own) {
    return !is_wanted(data.subjects, own.subject) || !is_wanted(data.sessions, own.session);
  });
  if (sessions.empty()) return opened;

  if (!holds_subjects) {
    const Source whole = prepared(std::move(recording), opening);
    for (const datasets::Identity& own : sessions)
      opened.sources.push_back(part_of(whole.recording, whole.screening, own));
    return opened;
  }
  // Each subject has bad channels and a signal of their own.
  for (const datasets::Identity& own : sessions)
    opened.sources.push_back(prepared(epochs_of_subject(recording, own), opening));
  return opened;
}

std::vector<OpenedFile> open_files(const Opening& opening) {
  std::vector<OpenedFile> opened(opening.list.files.size());
  // Some formats are read whole, so only a few files are open at once.
  constexpr int kMostAtOnce = 4;
  std::atomic<std::size_t> next = 0;
  kernels::run_workers(kMostAtOnce, [&] {
    for (std::size_t k = next++; k < opened.size(); k = next++) {
      try {
        opened[k] = open_file(opening, k);
      } catch (...) {
        opened[k].failure = std::current_exception();
      }
    }
  });
  // A file that another goes on in has been read with that one.
  std::set<fs::path> parts;
  for (const OpenedFile& file : opened) parts.insert(file.parts.begin(), file.parts.end());
  for (std::size_t k = 0; k < opened.size(); ++k) {
    if (parts.contains(opening.list.files[k])) opened[k] = {};
  }
  return opened;
}

/// So that the user can mend all of the files at once.
void throw_failures(const std::vector<OpenedFile>& opened, datasets::Findings& findings) {
  std::exception_ptr first;
  for (const OpenedFile& file : opened) {
    try {
      if (file.failure && first) std::rethrow_exception(file.failure);
    } catch (const datasets::FileError& error) {
      findings.add("", {kRefusedInput, datasets::Severity::error, error.what()});
    } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): a fault of the sweep file is said once.
    }
    if (!first) first = file.failure;
  }
  if (first) std::rethrow_exception(first);
}

void check_excluded_exist(const std::vector<Source>& sources, const DataSpec& data) {
  std::set<std::string> names;
  for (const Source& source : sources) {
    for (const datasets::Channel& channel : source.recording.channels) names.insert(channel.name);
  }
  for (const std::string& name : data.excluded_channels) {
    if (std::ranges::any_of(names,
                            [&](const std::string& own) { return datasets::is_same_channel(name, own); }))
      continue;
    data.origins.of("exclude").refuse(fmt::format("no file has the channel \"{}\"; {}", name,
                                                  suggestion(name, std::vector(names.begin(), names.end()))));
  }
}

}  // namespace

std::vector<Source> open_sources(const DataSpec& data, const DataUse& use, datasets::Findings& findings) {
  Opening opening{data, use, list_files(data, findings), {}, screening_for(data, use)};
  datasets::Findings about_names;
  opening.default_subjects = data.subject_pattern.empty()
                                 ? default_subjects(opening.list.names, use.joins_people, about_names)
                                 : std::vector<std::string>(opening.list.names.size());
  std::vector<OpenedFile> opened = open_files(opening);
  throw_failures(opened, findings);
  if (std::ranges::any_of(opened, &OpenedFile::has_default_subject)) findings.add(about_names);
  std::vector<Source> sources;
  std::set<std::string> subjects, sessions;
  for (OpenedFile& file : opened) {
    for (Source& source : file.sources) {
      for (const datasets::Finding& finding : std::exchange(source.recording.findings, {}))
        findings.add(source.recording.name, finding);
      sources.push_back(std::move(source));
    }
    for (const datasets::Identity& identity : file.identities) {
      subjects.insert(identity.subject);
      sessions.insert(identity.session);
    }
  }
  check_all_found(data.subjects, subjects, "subjects", data);
  check_all_found(data.sessions, sessions, "sessions", data);
  if (sources.empty())
    data.origins.of("sessions")
        .refuse("none of these subjects has any of these sessions; change either list");
  // A model gets one file at a time, which need not have what its sweep named.
  if (use.needs_classes()) {
    check_all_found(keys_of(data.bad_channels), subjects, "bad_channels", data);
    check_excluded_exist(sources, data);
  }
  return sources;
}

}  // namespace eegsweep::host
