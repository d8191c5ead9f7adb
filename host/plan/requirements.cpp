#include "host/plan/requirements.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include "datasets/montage.hpp"
#include "host/data/audit/audit.hpp"

namespace eegsweep::host {
namespace {

/// For the commonest cause.
const char* remedy_for(const DropCounts& dropped) {
  using datasets::Flaw;
  const auto commonest =
      std::ranges::max_element(dropped, {}, [](const auto& entry) { return entry.second; });
  switch (commonest == dropped.end() ? Flaw::none : commonest->first) {
    case Flaw::damaged:
      return "list the channel that is missing or saturated under exclude; `eegsweep inspect` shows each";
    case Flaw::amplitude:
      return "raise reject_uv, or list the noisy channels under exclude";
    case Flaw::flagged:
      return "set reject_flagged = false";
    case Flaw::outside:
      return "shorten the window";
    case Flaw::flat:
      return "its signal is flat, so leave it out";
    default:
      return "check its events and labels";
  }
}

void check_positions(const Cohort& cohort, const CovarianceSpec& spec) {
  const std::vector<std::string> names = cohort.keys_of(spec.channels);
  const std::string file = cohort.sessions().front().recordings.front().path.string();
  for (const std::string& name : names) {
    if (datasets::find_electrode(name) != nullptr) continue;
    throw InputError(fmt::format(
        "{}: a surface Laplacian needs each channel's position, and \"{}\" is no name of the 10-5 system; "
        "choose channels without it, or reference = \"average\"",
        file, name));
  }
  if (const int needed = spec.reference == Reference::csd ? 4 : spec.neighbours + 1;
      std::ssize(names) < needed)
    throw InputError(
        fmt::format("{}: this surface Laplacian needs at least {} channels, and the set \"{}\" has {}; "
                    "choose more, or fewer laplacian_neighbours",
                    file, needed, spec.channels.name, names.size()));
}

}  // namespace

void check_band(const Configuration& configuration, Interval band, const Cohort& cohort) {
  for (const Session& session : cohort.sessions()) {
    if (const auto stop = notch_of(configuration.settings); stop && stop->high >= session.sfreq() / 2)
      configuration.origins.of("notch").refuse(
          fmt::format("the notch at {} Hz reaches the Nyquist frequency of {} ({} Hz), which so holds no "
                      "such hum; set notch = \"none\"",
                      configuration.settings.number("notch"),
                      session.recordings.front().path.filename().string(), session.sfreq() / 2));
    if (band.high < session.sfreq() / 2) continue;
    const bool wide = std::ranges::count(configuration.bands, band) == 0,
               bank = !wide && configuration.settings.has("bank");
    configuration.origins.of(wide   ? "wide_band"
                             : bank ? "bank"
                                    : "band")
        .refuse(fmt::format("band {}{} ends {} the Nyquist frequency of {} ({} Hz); lower its upper edge",
                            to_string(band),
                            bank ? fmt::format(" of bank \"{}\"", configuration.settings.text("bank")) : "",
                            band.high > session.sfreq() / 2 ? "above" : "at",
                            session.recordings.front().path.filename().string(), session.sfreq() / 2));
  }
}

void check_window(const Configuration& configuration, const TrialSet& trials, const CovarianceSpec& spec) {
  for (std::size_t s = 0; s < trials.ranges.size(); ++s) {
    const Session& session = trials.cohort->sessions()[s];
    const auto refuse = [&](const std::string& problem) {
      configuration.origins.of("window").refuse(
          fmt::format("window {} {}", to_string(trials.window), problem));
    };
    if (spec.embedding.length_in(trials.lengths[s]) < 2) {
      Index needed = trials.lengths[s];
      while (spec.embedding.length_in(needed) < 2) ++needed;
      refuse(fmt::format("holds {} samples of {}, and \"{}\" needs at least {}; lengthen it",
                         trials.lengths[s], session.name(), configuration.method, needed));
    }
    if (trials.ranges[s].count > 0) continue;
    const datasets::Recording& recording = session.recordings.front();
    if (!trials.dropped[s].contains(datasets::Flaw::outside) || trials.dropped[s].size() > 1) {
      throw InputError(fmt::format("{}: no trial is left ({}); {}", recording.path.string(),
                                   describe(trials.dropped[s]), remedy_for(trials.dropped[s])));
    }
    if (!recording.epoched)
      refuse(fmt::format("leaves the recording in every trial of {}; windows are in seconds from the cue",
                         session.name()));
    const double start = static_cast<double>(-session.trials.front().cue.sample) / recording.sfreq;
    refuse(fmt::format(
        "lies outside the epochs of {}, which span [{}, {}] s; {}", session.name(), start,
        start + recording.segments.front().samples / recording.sfreq,
        has_swapped_axes(recording)
            ? "it has more channels than samples, so check the order of its axes, and of layout under [data]"
            : "keep within them"));
  }
}

void check_classes(const Cohort& cohort, const DataSpec& data) {
  constexpr std::size_t kMaxClasses = 100;
  const std::size_t count = cohort.classes().size();
  if (count >= 2 && count <= kMaxClasses) return;
  data.origins.of(data.events.empty() ? "files" : "events")
      .refuse(fmt::format("{} has trials of {} class{}, and classification needs 2 to {}; check its labels",
                          cohort.sessions().front().name(), count, count == 1 ? "" : "es", kMaxClasses));
}

void require_channels(Cohort& cohort, const CovarianceSpec& spec) {
  cohort.require(spec.channels);
  if (spec.has_surface_laplacian()) check_positions(cohort, spec);
  if (!spec.only) return;
  cohort.require(*spec.only);
  if (std::ranges::count(cohort.places_of(spec.channels), cohort.places_of(*spec.only).front()) > 0) return;
  spec.only->location.refuse(
      fmt::format("with a reference, {} \"{}\" must be in the set \"{}\"; add it, or name another channel",
                  spec.only->name, spec.only->channels.front(), spec.channels.name));
}

void check_fitted_steps(const Configuration& configuration, const Candidates& candidates,
                        const EvaluationSpec& spec) {
  const auto refuse = [&](const char* key, const char* why) {
    configuration.origins.of(key).refuse(fmt::format("{} = {} of method \"{}\" {}", key,
                                                     to_string(configuration.settings.at(key)),
                                                     configuration.method, why));
  };
  for (const Branch* branch : branches_of(candidates)) {
    const CovarianceSpec& own = *branch->spec;
    const bool needs_more =
        own.keeps_signals || own.keeps_spectra || own.keeps_kurtosis || own.extra_data != ExtraData::none;
    if (const std::vector<const MatrixStep*> steps = branch->steps.list(); needs_more && !steps.empty())
      refuse(steps.front()->key(),
             "changes covariance matrices alone, and the method reads more than those; give the key to the "
             "other methods");
    if (own.regresses_eog &&
        (own.reads_samples() || own.needs_fourth_moments() || own.alignment != Alignment::none))
      refuse("eog",
             "must come before the estimator and any alignment; use estimator scm, oas or shrunk, and align "
             "= \"none\"");
  }
  const char* untunable =
      "cannot be judged in inner folds, whose sessions have no calibration; set nested = false, and give "
      "values in place of \"cv\"";
  if (configuration.settings.is("transfer", "dsa") && (spec.nested() || candidates.size() > 1))
    refuse("transfer", untunable);
  if (!needs_calibration(configuration.settings)) return;
  const bool picks = !configuration.settings.is("source_subjects", "all");
  const char* key = picks ? "source_subjects" : "transfer";
  const Settings& settings = spec.settings;
  if (!settings.has("calibration_sizes") || settings.number("calibration") == 0 ||
      (picks && settings.is("scheme", "cross-session")))
    refuse(key,
           "needs labelled trials of the tested session beside those of others; use scheme = "
           "\"cross-subject\" with calibration = 0.2");
  if (spec.nested() || candidates.size() > 1) refuse(key, untunable);
}

void check_needs_no_samples(const Configuration& configuration, const Candidates& candidates) {
  for (const Branch* branch : branches_of(candidates)) {
    if (!branch->spec->keeps_signals && !branch->spec->keeps_spectra) continue;
    const char* key = branch->extractor->needs_signals() ? "extractor" : "spatial";
    configuration.origins.of(key).refuse(
        fmt::format("method \"{}\" needs signals for its {}, and the files hold covariance matrices; change "
                    "that key, or the method",
                    configuration.method, key));
  }
}

void check_predictions_can_serve(const Configuration& configuration, const Sweep& sweep) {
  const EvaluationSpec& spec = sweep.evaluation;
  const std::pair<const char*, bool> refits[] = {{"nested", spec.nested()},
                                                 {"permutations", spec.permutations() > 0},
                                                 {"recenter", spec.recenter()},
                                                 {"scheme", spec.settings.is("scheme", "online")}};
  for (const auto& [key, is_needed] : refits) {
    if (is_needed)
      spec.origins.of(key).refuse(fmt::format(
          "with this {} eegsweep must run each method itself, and \"{}\" is a file of predictions; change "
          "the key, or give the estimator as model in Python",
          key, configuration.method));
  }
  const auto shares_file = [&](const Configuration& other) {
    return other.settings.is("predictions", configuration.settings.text("predictions"));
  };
  if (std::ranges::count_if(sweep.configurations, shares_file) > 1)
    configuration.origins.of("predictions")
        .refuse(fmt::format("the predictions of \"{}\" would stand for several configurations; give that "
                            "method one value for each key that [grid] lists",
                            configuration.method));
}

void check_scorable(const Evaluation& evaluation, const EvaluationSpec& spec) {
  if (!spec.settings.is("score", "auc") && !spec.settings.is("score", "kappa")) return;
  std::set<int> tested;
  for (const Split& split : evaluation.splits) {
    if (!evaluation.replayed) tested.clear();
    for (const int trial : evaluation.tested_by(split)) tested.insert(evaluation.trials->labels[trial]);
    if (tested.size() > 1) return;
  }
  spec.origins.of("score").refuse(
      fmt::format("{} needs two classes in a test fold, and those of subject {} hold one each; choose "
                  "balanced_accuracy, or another split",
                  spec.settings.text("score"), evaluation.identity.subject));
}

}  // namespace eegsweep::host
