#pragma once

// The stages of which methods are composed, in the order in which a trial meets them: filters of a fold's
// training trials, steps on its matrices, spatial filter, extractor, selector, reduction and classifier. Each
// fits training trials to plain data, and applies from those data alone. A stage object holds only its
// parameters, so any thread may use it.

#include <functional>
#include <memory>

#include "host/config/parameter.hpp"
#include "host/methods/classifier.hpp"
#include "host/methods/extractor.hpp"
#include "host/methods/matrix_step.hpp"
#include "host/methods/reduction.hpp"
#include "host/methods/selector.hpp"
#include "host/methods/spatial_filter.hpp"
#include "host/methods/trial_filter.hpp"

namespace eegsweep::host {

/// What the registry knows of a stage.
template <class Stage>
struct StageEntry {
  Option option;
  std::function<std::unique_ptr<Stage>(const Settings&)> make;
};

/// The entry of a stage that is constructed from its settings, or from nothing.
template <class Stage, class Concrete>
StageEntry<Stage> stage_entry(Option option) {
  return {std::move(option), [](const Settings& settings) -> std::unique_ptr<Stage> {
            if constexpr (std::is_constructible_v<Concrete, const Settings&>) {
              return std::make_unique<Concrete>(settings);
            } else {
              return std::make_unique<Concrete>();
            }
          }};
}

}  // namespace eegsweep::host
