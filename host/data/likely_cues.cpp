#include "host/data/likely_cues.hpp"

#include <algorithm>
#include <set>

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
  for (const Cues& cues :
       {known_cues(counts, recordings.front().path), named_cues(counts), commonest_cues(counts)}) {
    if (cues.size() >= 2) return cues;
  }
  return {};
}

}  // namespace eegsweep::host
