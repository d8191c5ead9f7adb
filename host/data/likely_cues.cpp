#include "host/data/likely_cues.hpp"

#include <algorithm>
#include <cmath>
#include <regex>
#include <set>

#include "datasets/median.hpp"
#include "datasets/presets.hpp"
#include "datasets/text.hpp"

namespace eegsweep::host {
namespace {

using Counts = std::map<std::string, int>;
using Cues = std::map<std::string, std::string>;

bool has_word(const std::string& label, std::initializer_list<std::string_view> words) {
  const std::string lower = datasets::lower_case(label);
  return std::ranges::any_of(words,
                             [&](std::string_view word) { return lower.find(word) != std::string::npos; });
}

bool is_bookkeeping(const std::string& label) {
  return has_word(label, {"boundary", "new segment", "bad", "start", "stop", "begin", "end_", "_end", " end",
                          "cross", "fixation", "beep", "baseline", "feedback", "/muse/", "response", "blink",
                          "pause"}) ||
         label == "-1" || label == "768" || label == "1023" ||
         datasets::parse_number(label).value_or(0) >= 32766;
}

/// GDF's codes, which OpenViBE uses too, and PhysioNet's.
Cues known_cues(const Counts& counts, const std::filesystem::path& file) {
  const auto task = datasets::physionet_task(file);
  Cues cues{{"769", "left_hand"},
            {"770", "right_hand"},
            {"771", "feet"},
            {"772", "tongue"},
            {"T1", task ? task->classes[0] : "T1"},
            {"T2", task ? task->classes[1] : "T2"}};
  std::erase_if(cues, [&](const auto& entry) { return !counts.contains(entry.first); });
  return cues;
}

/// Each part of the body that exactly one label names.
Cues named_cues(const Counts& counts) {
  const std::pair<std::vector<std::string_view>, const char*> parts[] = {
      {{"left"}, "left_hand"}, {{"right"}, "right_hand"}, {{"foot", "feet"}, "feet"}, {{"tongue"}, "tongue"}};
  Cues cues;
  for (const auto& [words, name] : parts) {
    std::vector<std::string> labels;
    for (const auto& [label, count] : counts) {
      if (!has_word(label, {"response", "end", "stop"}) && has_word(label, {words.front(), words.back()}))
        labels.push_back(label);
    }
    if (labels.size() == 1 && !cues.emplace(labels.front(), name).second) return {};
  }
  return cues;
}

/// Each label's times in seconds, recording by recording.
using LabelTimes = std::map<std::string, std::vector<std::vector<double>>>;

LabelTimes times_of_labels(const std::vector<datasets::Recording>& recordings) {
  LabelTimes times;
  for (std::size_t r = 0; r < recordings.size(); ++r) {
    for (const datasets::Event& event : recordings[r].events) {
      if (event.segment < 0 || recordings[r].epoched || is_bookkeeping(event.label)) continue;
      times[event.label].resize(recordings.size());
      times[event.label][r].push_back(recordings[r].position_of(event) / recordings[r].sfreq);
    }
  }
  return times;
}

/// How evenly some events follow each other. It goes by the time to the next but one, so that a code which is
/// sent twice a trial is even too.
struct Rhythm {
  Rhythm(const std::vector<std::vector<double>>& times_by_recording, double tolerance) {
    double even = 0;
    std::vector<double> all;
    for (const std::vector<double>& times : times_by_recording) {
      std::vector<double> steps;
      for (std::size_t k = 2; k < times.size(); ++k) steps.push_back(times[k] - times[k - 2]);
      const double usual = datasets::median_of(steps);
      for (const double step : steps) even += std::abs(step - usual) <= tolerance * usual ? 1 : 0;
      all.insert(all.end(), steps.begin(), steps.end());
    }
    is_known = all.size() >= 2;
    is_even = is_known && even >= 0.8 * static_cast<double>(all.size());
    period = datasets::median_of(all) / 2;
  }

  bool is_known = false;
  bool is_even = false;
  /// In seconds.
  double period = 0;
};

constexpr double kFrameTolerance = 0.15;

/// Classes in a random order come unevenly one by one, but evenly together. The codes that frame each trial
/// and a recorder's heartbeats come evenly by themselves.
Cues cues_that_take_turns(const LabelTimes& times) {
  constexpr double kTrialTolerance = 0.35;
  constexpr std::size_t kMostClasses = 8;
  Cues cues;
  std::vector<std::vector<double>> together;
  for (const auto& [label, own] : times) {
    const Rhythm rhythm(own, kFrameTolerance);
    if (!rhythm.is_known || rhythm.is_even) continue;
    cues[label] = label;
    together.resize(own.size());
    for (std::size_t r = 0; r < own.size(); ++r)
      together[r].insert(together[r].end(), own[r].begin(), own[r].end());
  }
  for (std::vector<double>& own : together) std::ranges::sort(own);
  return cues.size() <= kMostClasses && Rhythm(together, kTrialTolerance).is_even ? cues : Cues();
}

/// No trial is as short as a heartbeat's period.
Counts without_heartbeats(Counts counts, const LabelTimes& times) {
  constexpr double kShortestTrial = 1.5;
  for (const auto& [label, own] : times) {
    if (const Rhythm rhythm(own, kFrameTolerance); rhythm.is_even && rhythm.period < kShortestTrial)
      counts.erase(label);
  }
  return counts;
}

Cues commonest_cues(const Counts& counts) {
  std::vector<std::pair<std::string, int>> ranked;
  std::ranges::copy_if(counts, std::back_inserter(ranked),
                       [](const auto& entry) { return !is_bookkeeping(entry.first); });
  std::ranges::stable_sort(ranked, std::greater(), &std::pair<std::string, int>::second);
  // A label that comes with every trial is as frequent as several classes together.
  const auto marks_every_trial = [&](int count) {
    int sum = 0, classes = 0;
    for (const auto& [label, other] : ranked) {
      if (other > 0.8 * count || other < 0.1 * count) continue;
      sum += other;
      if (++classes >= 2 && std::abs(sum - count) <= 0.1 * count) return true;
    }
    return false;
  };
  constexpr std::size_t kMostClasses = 4;
  Cues cues;
  int second = 0;
  for (const auto& [label, count] : ranked) {
    if (marks_every_trial(count) || cues.size() == kMostClasses || count < 0.8 * second) continue;
    cues[label] = label;
    if (cues.size() == 2) second = count;
  }
  return cues;
}

/// A class that most files lack would stop the sweep at their sessions. If each file has one class, all stay.
Cues without_rare(const Cues& cues, const std::vector<datasets::Recording>& recordings) {
  const auto files_with = [&](const Cues& some) {
    return std::ranges::count_if(recordings,
                                 [&](const datasets::Recording& one) { return has_any_cue(one, some); });
  };
  Cues common = cues;
  std::erase_if(common,
                [&, all = files_with(cues)](const auto& cue) { return 2 * files_with({cue}) <= all; });
  return common.size() >= 2 ? common : cues;
}

}  // namespace

Counts label_counts(const std::vector<datasets::Recording>& recordings) {
  Counts counts;
  std::map<std::string, Counts> values;
  for (const datasets::Recording& recording : recordings) {
    for (const datasets::Event& event : recording.events) {
      ++counts[event.label];
      if (!event.aliases.empty()) ++values[event.label][event.aliases.front()];
    }
  }
  for (const auto& [label, own] : values) {
    // Values that hardly repeat number the trials.
    if (own.size() < 2 || 4 * std::ssize(own) > counts[label] || has_word(label, {"left", "right"})) continue;
    counts.erase(label);
    counts.insert(own.begin(), own.end());
  }
  return counts;
}

Cues likely_cues(const std::vector<datasets::Recording>& recordings) {
  const Counts counts = label_counts(recordings);
  LabelTimes times = times_of_labels(recordings);
  std::erase_if(times, [&](const auto& entry) { return !counts.contains(entry.first); });
  std::vector<Cues> guesses{known_cues(counts, recordings.front().path), named_cues(counts),
                            cues_that_take_turns(times), commonest_cues(without_heartbeats(counts, times))};
  std::erase_if(guesses, [](const Cues& cues) { return cues.size() < 2; });
  if (guesses.empty()) return {};

  // A project may have changed its codes on the way, and then most of its files decide.
  const auto usual = std::ranges::find_if(guesses, [&](const Cues& cues) {
    const auto has_cue = [&](const datasets::Recording& recording) { return has_any_cue(recording, cues); };
    return 2 * std::ranges::count_if(recordings, has_cue) >= std::ssize(recordings);
  });
  Cues cues = without_rare(usual == guesses.end() ? guesses.front() : *usual, recordings);
  for (auto& [label, name] : cues) {
    if (datasets::parse_number(name)) name = datasets::label_key(name);
  }
  return cues;
}

bool has_any_cue(const datasets::Recording& recording, const Cues& cues) {
  const auto is_cue = [&](const std::string& label) { return cues.contains(label); };
  return std::ranges::any_of(recording.events, [&](const datasets::Event& event) {
    return is_cue(event.label) || std::ranges::any_of(event.aliases, is_cue);
  });
}

ClassesInNames::ClassesInNames(const std::vector<std::filesystem::path>& names) {
  static const std::regex word("(?:^|[^a-z])(left|right|foot|feet|tongue|rest|idle)(?![a-z])",
                               std::regex::icase);
  const Cues meanings{{"left", "left_hand"}, {"right", "right_hand"}, {"foot", "feet"}};
  Cues found;
  std::set<std::string> classes;
  for (const std::filesystem::path& name : names) {
    const std::string text = name.string();
    std::set<std::string> own;
    for (std::sregex_iterator match(text.begin(), text.end(), word); match != std::sregex_iterator();
         ++match) {
      const std::string lower = datasets::lower_case(match->str(1));
      found[match->str(1)] = meanings.contains(lower) ? meanings.at(lower) : lower;
      own.insert(found[match->str(1)]);
    }
    if (own.size() != 1) return;
    classes.merge(own);
  }
  if (classes.size() < 2) return;

  events = std::move(found);
  for (const auto& [spelling, name] : events) pattern += (pattern.empty() ? "" : "|") + spelling;
}

}  // namespace eegsweep::host
