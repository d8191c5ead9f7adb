// The constructor of `Study`, which matches a sweep with its recordings.

#include <fmt/format.h>

#include <algorithm>

#include "datasets/file_error.hpp"
#include "host/data/artefact_recording.hpp"
#include "host/evaluation/parameters.hpp"
#include "host/evaluation/splitter.hpp"
#include "host/plan/requirements.hpp"
#include "host/plan/study.hpp"
#include "host/sweep/grid.hpp"
#include "kernels/parallel.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::host {
namespace {

DataUse use_of(const Sweep& sweep) {
  std::set<Interval> windows;
  for (const Configuration& configuration : sweep.configurations)
    windows.insert(configuration.settings.interval("window"));
  if (sweep.evaluation.nested()) windows.insert(all_windows(sweep));
  const Settings& settings = sweep.evaluation.settings;
  return {{windows.begin(), windows.end()},
          settings.is("scheme", "cross-subject") || settings.is("scheme", "cross-session"),
          settings.is("scheme", "cross-dataset")};
}

std::set<Interval> all_bands(const Sweep& sweep) {
  std::set<Interval> bands;
  for (const Configuration& configuration : sweep.configurations)
    bands.insert(configuration.bands.begin(), configuration.bands.end());
  return bands;
}

std::vector<NestedSearch> nested_searches_of(const Sweep& sweep) {
  if (!sweep.evaluation.nested()) return {};
  std::map<std::string, std::vector<int>> by_name;
  for (int c = 0; c < std::ssize(sweep.configurations); ++c)
    by_name[fmt::format("{}:{}", reports::kNestedPrefix, sweep.configurations[c].method)].push_back(c);
  if (by_name.size() > 1)
    by_name[std::string(reports::kNestedPrefix)] = kernels::sequence(std::ssize(sweep.configurations));
  std::vector<NestedSearch> nested_searches;
  for (const auto& [name, configurations] : by_name) {
    std::string members = name;
    for (const int c : configurations) members += sweep.configurations[c].hash;
    if (configurations.size() > 1) nested_searches.push_back({name, short_hash(members), configurations});
  }
  if (nested_searches.empty())
    sweep.evaluation.origins.of("nested").refuse(
        "nested selection needs several configurations to choose from; widen the grid");
  return nested_searches;
}

reports::ScoreKind resolved_score(const EvaluationSpec& spec, const std::deque<Population>& populations) {
  if (const auto named = reports::score_named(spec.settings.text("score"))) return *named;
  for (const Population& population : populations) {
    for (const auto& [window, trials] : population.trial_sets) {
      for (const auto [first, count] : trials.ranges) {
        if (reports::are_uneven(std::span(trials.labels).subspan(first, count)))
          return reports::ScoreKind::balanced_accuracy;
      }
    }
  }
  return reports::ScoreKind::accuracy;
}

}  // namespace

Study::Study(Sweep sweep, int threads, std::optional<Training> training)
    : sweep_(std::move(sweep)), training_(std::move(training)) {
  for (const datasets::Finding& finding : sweep_.data.findings) findings_.add("", finding);
  try {
    kernels::with_threads(threads, [&] { prepare(); });
  } catch (const InputError& error) {
    throw Refusal(error.what(), findings_.list());
  } catch (const datasets::FileError& error) {
    throw Refusal(error.what(), findings_.list());
  }
}

void Study::prepare() {
  std::vector<Session> all_sessions = find_sessions(sweep_.data, use_of(sweep_), findings_);
  std::vector<std::string> written_hashes(sweep_.configurations.size());
  std::ranges::transform(sweep_.configurations, written_hashes.begin(), &Configuration::hash);
  drop_bands_past_nyquist(all_sessions);
  if (training_) keep_trained_configuration(written_hashes);
  nested_searches_ = nested_searches_of(sweep_);
  build_pipelines(std::ssize(all_sessions) - 1);
  if (!training_ || !training_->keeps_repeats) {
    trace_shared_samples(all_sessions, meeting(), findings_);
    audit_pooling(all_sessions, findings_);
    audit_continuity(all_sessions, meeting(), findings_);
  }
  const std::set<Interval> bands = all_bands(sweep_);
  for (Session& session : all_sessions) {
    audit_signals(session, findings_);
    audit_bands(session, bands, findings_);
    for (Trial& trial : session.trials) trial.content = {};
    if (training_) continue;
    for (datasets::Screening& screening : session.screenings) screening.band_samples.clear();
  }
  const ConfigurationsByFolds lists = configurations_by_folds();
  std::vector<const TrialSet*> first_trial_sets;
  for (std::vector<Session>& sessions : cohorts_of(std::move(all_sessions))) {
    Population& population = populations_.emplace_back(Population{Cohort(std::move(sessions))});
    load(population);
    const std::vector<const TrialSet*> trial_sets = population.all_trial_sets();
    audit_windows(trial_sets, findings_);
    if (training_) continue;
    audit_classes(*trial_sets.front(), sweep_.evaluation, findings_);
    assign(population, lists);
    first_trial_sets.push_back(trial_sets.front());
  }
  audit_weights(first_trial_sets, sweep_.evaluation, findings_);
  score_ = resolved_score(sweep_.evaluation, populations_);
  shuffles_ = shuffles_needed();
  if (!training_) {
    number_assignments();
    for (int c = 0; c < std::ssize(sweep_.configurations); ++c) admit_outside_model(c);
    return note_transduction();
  }
  Population& trained = populations_.back();
  const TrialSet& trials = trials_of(trained, 0);
  const Split all = Splitter(trials, sweep_.evaluation, kAllTrials).everything();
  trained.assignments.push_back({{trained.cohort.sessions().front().identity, &trials, {0}, {all}}, {0}});
  number_assignments();
}

void Study::build_pipelines(Index other_sessions) {
  inner_folds_ = inner_folds_of(sweep_.evaluation).folds;
  is_online_ = sweep_.evaluation.settings.is("scheme", "online");
  std::map<std::pair<Interval, std::vector<const FeatureSource*>>, int> firsts;
  for (const Configuration& configuration : sweep_.configurations) {
    const auto c = static_cast<int>(candidates_.size());
    const Candidates& candidates = candidates_.emplace_back(graph_.add(configuration));
    check_fitted_steps(configuration, candidates, sweep_.evaluation);
    if (sweep_.data.reading.holds_covariances()) check_needs_no_samples(configuration, candidates);

    std::vector<const FeatureSource*> sources;
    for (const Candidate& candidate : candidates)
      sources.insert(sources.end(), {candidate.pipeline->source, candidate.probe->source});
    windows_.push_back(configuration.settings.interval("window"));
    const int first = firsts.try_emplace({windows_.back(), sources}, c).first->second;
    first_with_same_features_.push_back(first);
    branches_.push_back(first == c ? branches_of(candidates) : std::vector<const Branch*>());
    for (const Branch* branch : branches_.back()) branch->source_sessions = other_sessions;
  }
}

void Study::admit_outside_model(int configuration) {
  const Configuration& own = sweep_.configurations[configuration];
  if (own.settings.has("model") && !sweep_.models.contains(own.settings.text("model")))
    own.origins.of("model").refuse(
        fmt::format("method \"{}\" has a model, which must be an estimator that is given to eegsweep.sweep "
                    "in Python; from here use predictions",
                    own.method));
  if (!own.settings.has("predictions")) return;
  check_predictions_can_serve(own, sweep_);
  if (sweep_.awaits_predictions) return;
  const std::filesystem::path file = sweep_.path.parent_path() / own.settings.text("predictions");
  const OutsidePredictions& given =
      outside_predictions_.try_emplace(configuration, file, evaluations_with(configuration)).first->second;
  if (!given.contradicted_classes().empty())
    findings_.warn("contradictory-predictions", file.filename().string(),
                   fmt::format("the values of {} are lower in the rows that predict that class than in the "
                               "others, so the AUC is likely wrong. Check that each column is under its own "
                               "class, and that a higher value means likelier.",
                               datasets::listed(given.contradicted_classes())));
  findings_.note("outside-predictions", file.filename().string(),
                 fmt::format("\"{}\" was trained outside eegsweep, which checked its trials and folds but "
                             "cannot vouch that its training saw no "
                             "test trial.",
                             own.method));
}

void Study::note_transduction() {
  const auto count = std::ranges::count_if(
      sweep_.configurations, [&](const Configuration& own) { return sweep_.is_transductive(own); });
  if (count == 0) return;
  findings_.note("transductive", sweep_.path.filename().string(),
                 fmt::format("align whitens each tested session by all its trials, without their labels, in "
                             "{}. Such scores are transductive: "
                             "they hold where a whole session is at hand before it is classified. Use scheme "
                             "= \"online\" for a live system's.",
                             datasets::counted(count, "configuration")));
}

void Study::keep_trained_configuration(const std::vector<std::string>& written_hashes) {
  const std::string& wanted = training_->config;
  std::vector<Configuration> kept;
  // Results name a configuration by the bands that it could use, and the sweep file by those that it lists.
  for (std::size_t c = 0; c < written_hashes.size(); ++c) {
    if (wanted.empty() || wanted == written_hashes[c] || wanted == sweep_.configurations[c].hash)
      kept.push_back(sweep_.configurations[c]);
  }
  if (kept.size() != 1)
    throw InputError(fmt::format(
        "{}: has no configuration \"{}\"; run it, and take one from the column config of results.csv",
        sweep_.path.string(), wanted));
  sweep_.configurations = std::move(kept);
  sweep_.evaluation.settings.set("nested", false);
}

std::vector<std::vector<Session>> Study::cohorts_of(std::vector<Session> sessions) const {
  if (!training_) return group_into_cohorts(std::move(sessions), sweep_.evaluation);
  const CovarianceSpec& spec = *branches_.front().front()->spec;
  const auto is_another_person = [&](const Session& session) {
    return session.identity.subject != sessions.front().identity.subject;
  };
  if (spec.borrows_sessions() && training_->subject.empty() &&
      std::ranges::any_of(sessions, is_another_person))
    throw InputError(fmt::format("{}: \"{}\" is fitted to one subject at a time; name one with --subject",
                                 sweep_.path.string(), sweep_.configurations.front().method));
  std::vector<std::vector<Session>> cohorts = group_for_training(
      std::move(sessions), training_->subject, spec.extra_data == ExtraData::earlier_sessions);
  if (!spec.borrows_sessions()) cohorts.erase(cohorts.begin(), cohorts.end() - 1);
  return cohorts;
}

Meeting Study::meeting() const {
  const bool borrows = std::ranges::any_of(branches_, [](const std::vector<const Branch*>& branches) {
    return !branches.empty() && branches.front()->spec->borrows_sessions();
  });
  return [all_meet = borrows || training_, &scheme = sweep_.evaluation.settings](const Session& a,
                                                                                 const Session& b) {
    return all_meet || shared_identity(a.identity, scheme) == shared_identity(b.identity, scheme);
  };
}

int Study::shuffles_needed() const {
  // Few subjects need more shuffles each, or the test would lose power. Twelve or more need 50.
  constexpr int kShufflesInAll = 600;
  constexpr int kFewestShuffles = 50;
  constexpr std::size_t kFewestSubjects = 3;

  const auto subject_of = [](const Session& session) {
    return std::pair(session.identity.dataset, session.identity.subject);
  };
  bool share_models = std::ranges::any_of(branches_, [](const std::vector<const Branch*>& branches) {
    return !branches.empty() && branches.front()->spec->extra_data == ExtraData::other_subjects;
  });
  std::set<std::pair<std::string, std::string>> subjects;
  for (const Population& population : populations_) {
    const auto subject = subject_of(population.cohort.sessions().front());
    subjects.insert(subject);
    for (const Session& session : population.cohort.sessions())
      share_models |= subject_of(session) != subject;
  }

  const int permutations = sweep_.evaluation.permutations();
  if (share_models || subjects.size() < kFewestSubjects) return permutations;
  return std::min(permutations,
                  std::max(kFewestShuffles, kShufflesInAll / static_cast<int>(subjects.size())));
}

void Study::drop_bands_past_nyquist(const std::vector<Session>& sessions) {
  const Session& slowest = *std::ranges::min_element(sessions, {}, &Session::sfreq);
  const auto too_high = [&](Interval band) { return band.high >= slowest.sfreq() / 2; };
  for (Configuration& configuration : sweep_.configurations) {
    if (!configuration.settings.is("past_nyquist", "drop") ||
        std::ranges::all_of(configuration.bands, too_high))
      continue;
    if (std::erase_if(configuration.bands, too_high) == 0) continue;
    configuration.hash = hash_of(configuration);
    findings_.warn("dropped-bands", slowest.name(),
                   fmt::format("its Nyquist frequency is {} Hz, so \"{}\" leaves out, for every subject, the "
                               "bands that reach it. Give it a bank that ends lower.",
                               slowest.sfreq() / 2, configuration.method));
  }
}

void Study::load(Population& population) {
  Cohort& cohort = population.cohort;
  check_classes(cohort, sweep_.data);
  std::set<std::string> audited_sets;
  std::set<const FilterNode*> checked_filters;
  std::set<std::pair<const TrialSet*, const CovarianceSpec*>> checked_specs;
  for (int c = 0; c < std::ssize(sweep_.configurations); ++c) {
    if (branches_[c].empty()) continue;
    const Configuration& configuration = sweep_.configurations[c];
    const Interval window = windows_[c];
    const TrialSet& trials = population.trial_sets.try_emplace(window, cohort, window, window).first->second;
    for (const Branch* branch : branches_[c]) {
      if (checked_filters.insert(branch->filter).second)
        check_band(configuration, branch->filter->band, cohort);
      if (checked_specs.emplace(&trials, branch->spec).second) {
        check_window(configuration, trials, *branch->spec);
        require_channels(cohort, *branch->spec);
      }
      if (audited_sets.insert(branch->spec->channels.name).second)
        audit_named_channels(cohort, branch->spec->channels, findings_);
      require_extra_data(configuration, *branch, cohort);
    }
  }
  for (auto& [window, trials] : population.trial_sets) {
    // A choice among windows needs the same trials, and so the same folds, for all of them.
    if (sweep_.evaluation.nested()) trials = TrialSet(cohort, window, all_windows(sweep_));
    if (!training_) trials.add_course(time_course_of(sweep_.evaluation));
  }
}

void Study::require_extra_data(const Configuration& configuration, const Branch& branch, Cohort& cohort) {
  const CovarianceSpec& spec = *branch.spec;
  if (spec.regresses_eog) {
    cohort.require_eog();
    if (cohort.eog_places().empty())
      configuration.origins.of("eog").refuse(
          fmt::format("{} and the files beside it share no channel with EOG in its name at the EEG's rate; "
                      "set eog = \"none\"",
                      cohort.sessions().front().recordings.front().path.string()));
  }
  if (spec.extra_data == ExtraData::none || spec.extra_data == ExtraData::earlier_sessions) return;
  if (sweep_.evaluation.recenter())
    sweep_.evaluation.origins.of("recenter")
        .refuse(fmt::format("\"{}\" borrows matrices that cannot be recentred with its trials; leave out the "
                            "method, or recenter",
                            configuration.method));
  if (spec.extra_data == ExtraData::eog) cohort.require_eog();
  if (spec.extra_data != ExtraData::recording) return;
  const auto [entry, is_new] = artefacts_.try_emplace({cohort.sessions().front().identity, spec.artefacts});
  if (is_new)
    entry->second =
        open_artefact_recording(sweep_.data, spec.artefacts, cohort.sessions().front().identity.subject);
  const datasets::Recording& recording = entry->second.recording;
  cohort.places_in(recording, spec.channels);
  if (branch.filter->highest_frequency() < recording.sfreq / 2 &&
      (spec.embedding.copies() == 1 || recording.sfreq == cohort.sessions().front().sfreq()))
    return;
  configuration.origins.of("artefacts")
      .refuse(fmt::format(
          "{} is sampled at {} Hz, which does not suit the band or the embedding; give resample under [data]",
          recording.path.string(), recording.sfreq));
}

Study::ConfigurationsByFolds Study::configurations_by_folds() const {
  ConfigurationsByFolds lists;
  for (int c = 0; c < std::ssize(sweep_.configurations); ++c) {
    const Settings& settings = sweep_.configurations[c].settings;
    lists[{windows_[c], is_online_ && settings.flag("adapt")}].push_back(c);
  }
  return lists;
}

void Study::number_assignments() {
  for (Population& population : populations_) {
    for (Assignment& assignment : population.assignments) {
      assignment.population = &population;
      assignment.number = static_cast<int>(assignments_.size());
      assignments_.push_back(&assignment);
    }
  }
}

void Study::assign(Population& population, const ConfigurationsByFolds& lists) {
  for (const auto& [key, configurations] : lists) {
    std::size_t place = 0;
    for (Evaluation& evaluation :
         evaluations_of(population.trial_sets.at(key.first), sweep_.evaluation, key.second)) {
      check_scorable(evaluation, sweep_.evaluation);
      if (evaluation.replayed)
        population.trial_sets.at(key.first).replay_starts[evaluation.sessions.front()] =
            evaluation.splits.front().test.front();
      population.assignments.push_back({std::move(evaluation), configurations, place++});
    }
  }
}

}  // namespace eegsweep::host
