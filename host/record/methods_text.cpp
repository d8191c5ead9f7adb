#include "host/record/methods_text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/catalogue.hpp"
#include "host/methods/registry.hpp"
#include "host/record/provenance.hpp"

namespace eegsweep::host {
namespace {

using datasets::counted;
using datasets::listed;
using Texts = std::vector<std::string>;

void add_once(Texts& texts, std::string text) {
  if (std::ranges::count(texts, text) == 0) texts.push_back(std::move(text));
}

/// "45", or "42 to 45".
std::string range_text(const std::vector<double>& values) {
  const auto [least, most] = std::ranges::minmax(values);
  return least == most ? fmt::format("{:g}", least) : fmt::format("{:g} to {:g}", least, most);
}

/// Each of a few, or the extent of many.
std::string intervals_text(const std::set<Interval>& intervals, const char* noun, const char* unit) {
  constexpr std::size_t kMostListed = 4;
  if (intervals.size() > kMostListed)
    return fmt::format("{} between {:g} and {:g} {}", counted(std::ssize(intervals), noun),
                       intervals.begin()->low, std::ranges::max(intervals, {}, &Interval::high).high, unit);
  Texts texts;
  for (const Interval interval : intervals)
    texts.push_back(fmt::format("{:g} to {:g}", interval.low, interval.high));
  return fmt::format("{} {}", listed(texts), unit);
}

std::string data_sentence(const Study& study) {
  std::set<std::pair<std::string, std::string>> subjects;
  Texts classes;
  std::vector<double> trials, rates, channels;
  std::map<std::string_view, const ChannelSet*> channel_sets;
  for (const Configuration& configuration : study.sweep().configurations)
    channel_sets.try_emplace(configuration.channels.name, &configuration.channels);
  for (const Population& population : study.populations()) {
    for (const std::string& name : population.cohort.classes()) add_once(classes, name);
    for (const Session& session : population.cohort.sessions()) {
      subjects.emplace(session.identity.dataset, session.identity.subject);
      rates.push_back(session.sfreq());
    }
    for (const auto& [window, set] : population.trial_sets) {
      for (const kernels::Range range : set.ranges) trials.push_back(static_cast<double>(range.count));
    }
    for (const auto& [name, set] : channel_sets)
      channels.push_back(static_cast<double>(population.cohort.places_of(*set).size()));
  }
  std::string text = fmt::format(
      "We analysed {} of {} ({} trials a session; classes {}), sampled at {} Hz, using {} channels.",
      counted(std::ssize(rates), "session"),
      counted(std::ssize(subjects), study.simulated() ? "simulated subject" : "subject"), range_text(trials),
      listed(classes), range_text(rates), range_text(channels));
  if (const auto limit = study.sweep().data.rejection.amplitude)
    text += fmt::format(" Trials above {:g} µV from peak to peak were rejected.", *limit);
  return text;
}

std::string filter_text(const Settings& settings) {
  if (settings.is("filter", "gabor")) return "Gabor";
  const char* phase = settings.flag("causal") ? "causal" : "zero-phase";
  if (settings.is("edges", "pass")) return fmt::format("{} Chebyshev II with -3 dB at the edges", phase);
  return fmt::format("{} {} of order {}", phase,
                     settings.is("filter", "butterworth") ? "Butterworth" : "Chebyshev II",
                     settings.integer("filter_order"));
}

std::string signals_sentence(const Sweep& sweep) {
  if (sweep.data.reading.holds_covariances()) return "Each trial was given as a covariance matrix.";
  std::set<Interval> bands, windows;
  Texts filters;
  for (const Configuration& configuration : sweep.configurations) {
    const Settings& settings = configuration.settings;
    bands.insert(configuration.bands.begin(), configuration.bands.end());
    windows.insert(settings.interval("window"));
    if (settings.is("filter", "none")) continue;
    add_once(filters, filter_text(settings));
  }
  return fmt::format("Signals were {}cut to {} after the cue.",
                     filters.empty() ? ""
                                     : fmt::format("band-pass filtered to {} ({}) and ",
                                                   intervals_text(bands, "band", "Hz"), listed(filters)),
                     intervals_text(windows, "window", "s"));
}

/// The method's source, and the values in which its configurations depart from the built-in method or vary.
std::string method_text(const std::vector<const Configuration*>& configurations) {
  const Method& base = *find_method(configurations.front()->base);
  std::map<std::string, Texts> values;
  for (const Configuration* configuration : configurations) {
    for (const auto& [key, value] : configuration->settings) add_once(values[key], to_string(value));
  }
  Texts departures;
  for (const auto& [key, own] : values) {
    const Value& usual = base.defaults.has(key) ? base.defaults.at(key) : all_parameters().at(key).fallback;
    if (key != "band" && key != "window" && own != Texts{to_string(usual)})
      departures.push_back(fmt::format("{} = {}", key, fmt::join(own, " / ")));
  }
  const std::string& name = configurations.front()->method;
  return fmt::format("{} ({}{}; {}{}{}{})", name, name == base.name ? "" : "based on " + base.name + ": ",
                     base.summary, base.citation,
                     base.fidelity == Fidelity::reading ? ", as eegsweep reads it" : "",
                     departures.empty() ? "" : "; here with ", fmt::join(departures, ", "));
}

std::string methods_sentence(const Sweep& sweep) {
  Texts names, texts;
  std::map<std::string, std::vector<const Configuration*>> by_method;
  for (const Configuration& configuration : sweep.configurations) {
    add_once(names, configuration.method);
    by_method[configuration.method].push_back(&configuration);
  }
  for (const std::string& name : names) texts.push_back(method_text(by_method[name]));
  return fmt::format("We scored {} of {}.", counted(std::ssize(sweep.configurations), "configuration"),
                     listed(texts, texts.size()));
}

std::string evaluation_sentence(const EvaluationSpec& spec) {
  const Settings& settings = spec.settings;
  const std::map<std::string, const char*> schemes{
      {"within-session", "within each session"},
      {"pooled-sessions", "over each subject's sessions together"},
      {"pooled-subjects", "over all subjects' trials together"},
      {"cross-session", "by testing on sessions held out from training"},
      {"cross-subject", "by leaving out one subject at a time"},
      {"cross-dataset", "by leaving out one data set at a time"},
      {"online", "by replaying each session trial by trial"}};
  std::string text = fmt::format("They were evaluated {}", schemes.at(settings.text("scheme")));
  if (settings.is("split", "by-run")) text += ", leaving out one run at a time";
  if (settings.has("folds"))
    text += fmt::format(", by stratified {}-fold cross-validation", settings.integer("folds"));
  if (settings.is("split", "unshuffled")) text += " in the trials' order";
  if (settings.has("repeats") && settings.integer("repeats") > 1)
    text += fmt::format(" repeated {} times", settings.integer("repeats"));
  if (settings.has("calibration") && settings.number("calibration") > 0)
    text += fmt::format(", with the first {:g}% of the tested session for calibration",
                        100 * settings.number("calibration"));
  if (spec.recenter()) text += " and Riemannian recentring (Zanini et al. 2018)";
  if (spec.nested())
    text += fmt::format(", with nested selection on up to {} inner folds", settings.integer("inner_folds"));
  return text + fmt::format(", in eegsweep {}.", version());
}

std::string fitting_sentences(const Sweep& sweep) {
  std::string exceptions;
  const auto aligned = std::ranges::find_if(
      sweep.configurations, [](const Configuration& own) { return !own.settings.is("align", "none"); });
  if (aligned != sweep.configurations.end())
    exceptions += sweep.is_transductive(*aligned)
                      ? "Alignment was transductive: it used all trials of each session, tested ones too, "
                        "without their labels. "
                      : "Alignment used the earlier trials of the replayed session, without their labels. ";
  Texts outside;
  for (const Configuration& own : sweep.configurations) {
    if (own.settings.has("predictions")) add_once(outside, own.method);
  }
  if (!outside.empty())
    exceptions +=
        fmt::format("The training of {} was done outside eegsweep, on the same folds. ", listed(outside));
  return fmt::format("{}Every {}stage was fitted on training trials only.", exceptions,
                     exceptions.empty() ? "" : "other ");
}

}  // namespace

std::string methods_text(const Study& study) {
  const Sweep& sweep = study.sweep();
  return fmt::format("{} {} {} {} {}", data_sentence(study), signals_sentence(sweep), methods_sentence(sweep),
                     evaluation_sentence(sweep.evaluation), fitting_sentences(sweep));
}

reports::Table fidelity_table(const Sweep& sweep) {
  reports::Table table{{"method", "family", "fidelity", "source"}, {}};
  for (const Configuration& configuration : sweep.configurations) {
    const Method& base = *find_method(configuration.base);
    if (base.family.empty() || (!table.rows.empty() && table.rows.back().front() == configuration.method))
      continue;
    const std::string fidelity = meaning_of(base.fidelity);
    table.rows.push_back({configuration.method, base.family,
                          configuration.method == base.name
                              ? fidelity
                              : fmt::format("yours, based on {}, which is {}", base.name, fidelity),
                          base.citation});
  }
  return table;
}

}  // namespace eegsweep::host
