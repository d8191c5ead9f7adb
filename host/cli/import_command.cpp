#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <set>

#include "datasets/epoch_file.hpp"
#include "host/cli/commands.hpp"
#include "host/cli/show_findings.hpp"
#include "host/config/spelling.hpp"
#include "host/data/audit/audit.hpp"
#include "reports/store/table.hpp"

namespace eegsweep::host {
namespace {

using datasets::Index;

DataSpec data_to_import(const ImportOptions& options) {
  if (options.files.size() == 1 && options.files.front().ends_with(".toml")) {
    if (!options.events.empty() || !options.subject.empty() || !options.session.empty())
      throw InputError(options.files.front() +
                       ": a sweep file states its own events, subject and session; leave those flags out");
    return read_sweep_data(options.files.front());
  }
  DataSpec data;
  data.origins.table = {"the command line"};
  data.files = options.files;
  data.subject_pattern = options.subject;
  data.session_pattern = options.session;
  for (const std::string& entry : options.events) {
    const std::size_t equals = entry.rfind('=');
    data.events[entry.substr(0, equals)] = entry.substr(equals + 1);
  }
  data.reading.cue_labels = keys_of(data.events);
  return data;
}

/// For continuous recordings.
Interval usual_span(const DataSpec& data, const ImportOptions& options) {
  if (!options.window.empty()) return {options.window.front(), options.window.back()};
  return {-0.5, std::max(4.0, data.window.value_or(Interval{}).high + 0.5)};
}

Interval span_to_import(const Session& session, const DataSpec& data, const ImportOptions& options) {
  const datasets::Recording& first = session.recordings.front();
  if (!options.window.empty() || !first.epoched) return usual_span(data, options);
  const double start = static_cast<double>(-session.trials.front().cue.sample) / first.sfreq;
  return {start, start + first.segments.front().samples / first.sfreq};
}

datasets::Epochs cut_epochs(const Cohort& cohort, const TrialSet& trials) {
  const Session& session = cohort.sessions().front();
  datasets::Epochs epochs;
  epochs.identity = session.identity;
  epochs.classes = cohort.classes();
  epochs.sfreq = session.sfreq();
  epochs.tmin = std::nearbyint(trials.window.low * epochs.sfreq) / epochs.sfreq;
  epochs.samples = trials.lengths.front();
  epochs.labels = trials.labels;
  epochs.runs = trials.runs;
  epochs.simulated = session.simulated();
  epochs.passband = session.recordings.front().passband;
  for (const int c : cohort.channels_in(session.recordings.front())) {
    const datasets::Channel& channel = session.recordings.front().channels[c];
    epochs.channels.push_back(channel.name);
    epochs.resolutions.push_back(channel.resolution);
    epochs.float32 = epochs.float32 && channel.is_float32;
  }
  const Index size = epochs.samples * cohort.loaded_channels();
  epochs.data.resize(trials.size() * size);
  datasets::SampleReader read;
  for (Index k = 0; k < trials.size(); ++k) {
    const Observation& trial = trials.observations[k];
    const datasets::Recording& recording = session.recordings[trial.recording];
    if (k == 0 || trial.recording != trials.observations[k - 1].recording) read = recording.open();
    read(recording.segments[trial.segment].first + trial.first_sample, epochs.samples,
         cohort.channels_in(recording), &epochs.data[k * size]);
    epochs.rejected.push_back(trial.flagged ? 1 : 0);
  }
  return epochs;
}

std::string file_name_for(const datasets::Identity& identity) {
  std::string name = fmt::format("{}-{}-{}.h5", identity.dataset, identity.subject, identity.session);
  std::ranges::replace(name, '/', '_');
  return name;
}

}  // namespace

int import_command(const ImportOptions& options) {
  DataSpec data = data_to_import(options);
  // The windows that will be analysed are not known yet, and an epoch's margins are no reason to reject it.
  if (data.rejection.amplitude && !data.rejection.window) data.rejection.window = {0.5, 2.5};
  if (data.reading.holds_covariances())
    data.origins.of("layout").refuse(
        "an epoch file holds signals, not covariance matrices; run the sweep on these files as they are");
  if (!options.window.empty() && !(options.window.front() < options.window.back()))
    throw InputError("--window must start before it ends");
  std::deque<Cohort> cohorts;
  std::vector<TrialSet> trial_sets;
  std::set<std::filesystem::path> taken;
  datasets::Findings findings;
  std::vector<Session> sessions = find_sessions(data, {{usual_span(data, options)}}, findings);
  audit_pooling(sessions, findings);
  show_findings(findings.list());
  for (Session& session : sessions) {
    for (const datasets::Recording& recording : session.recordings)
      taken.insert(std::filesystem::weakly_canonical(recording.path));
    if (session.trials.empty()) throw InputError(session.name() + " has no trials; leave it out");
    const Interval span = span_to_import(session, data, options);
    Cohort& cohort = cohorts.emplace_back(std::vector{std::move(session)});
    cohort.require({"all", {}, data.origins.table});
    const TrialSet& trials = trial_sets.emplace_back(cohort, span, span);
    if (trials.size() == 0 || trials.lengths.front() < 1)
      throw InputError(fmt::format("{}: no trial is left from {} to {} s ({}); change --window",
                                   cohort.sessions().front().name(), span.low, span.high,
                                   describe(trials.dropped.front())));
  }
  for (const Cohort& cohort : cohorts) {
    const std::filesystem::path path = options.out / file_name_for(cohort.sessions().front().identity);
    if (!taken.insert(std::filesystem::weakly_canonical(path)).second)
      throw InputError(
          path.string() +
          " would overwrite a recording or another session; choose another --out, or rename the subject");
    datasets::check_replaceable(path, cohort.sessions().front().identity);
  }
  std::error_code ignored;
  std::filesystem::create_directories(options.out, ignored);
  reports::Table written{{"file", "channels", "trials", "dropped"}, {}};
  for (const TrialSet& trials : trial_sets) {
    const std::filesystem::path path =
        options.out / file_name_for(trials.cohort->sessions().front().identity);
    datasets::write_epoch_file(cut_epochs(*trials.cohort, trials), path);
    written.rows.push_back({path.string(), std::to_string(trials.cohort->loaded_channels()),
                            std::to_string(trials.size()), describe(trials.dropped.front())});
  }
  fmt::print("{}", reports::to_text(written));
  return kDone;
}

}  // namespace eegsweep::host
