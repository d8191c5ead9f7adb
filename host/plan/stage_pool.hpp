#pragma once

#include <algorithm>
#include <map>

#include "host/methods/pipeline.hpp"

namespace eegsweep::host {

/// What a stage is made from, as a text that is equal for equal stages.
struct StageIdentity {
  std::string whole;
  /// Without the keys that only say how much of the stage's fit is kept.
  std::string of_fit;
};

/// Of the stage that was made for the chosen word under the watch. It throws if the stage asked for a key or
/// a word that no method has, since the answer would always be no.
StageIdentity identity_of(const Option& chosen, const SettingsWatch& watch);
/// Only the check.
void check_questions(const SettingsWatch& watch);

/// The stages of one kind. Two are one if they were made from the same answers to the questions that they put
/// to their settings, whichever keys those concern. So a stage must read all that it needs when it is made.
template <class Stage>
class StagePool {
 public:
  /// Both are null where the settings choose no stage.
  struct Found {
    /// It is shared by the stages that differ only in what they keep.
    const Stage* fitter = nullptr;
    const Stage* stage = nullptr;
  };

  /// `key` is the one that chooses among the entries.
  StagePool(const char* key, std::vector<StageEntry<Stage>> entries)
      : key_(key), entries_(std::move(entries)) {}

  Found of(const Settings& settings) {
    const auto entry = std::ranges::find(entries_, settings.text(key_),
                                         [](const auto& own) -> auto& { return own.option.name; });
    if (entry == entries_.end()) return {};

    const SettingsWatch watch;
    std::unique_ptr<const Stage> made = entry->make(settings);
    StageIdentity identity = identity_of(entry->option, watch);

    const Stage* stage = stages_.try_emplace(std::move(identity.whole), std::move(made)).first->second.get();
    return {.fitter = fitters_.try_emplace(std::move(identity.of_fit), stage).first->second, .stage = stage};
  }

 private:
  const char* key_;
  std::vector<StageEntry<Stage>> entries_;
  std::map<std::string, std::unique_ptr<const Stage>> stages_;
  std::map<std::string, const Stage*> fitters_;
};

}  // namespace eegsweep::host
