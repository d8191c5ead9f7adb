#pragma once

#include "host/config/parameter.hpp"

namespace eegsweep::host {

inline Parameter cost_parameter() {
  return {"c",
          Parameter::Kind::number,
          1.0,
          "the weight of the training loss against the penalty",
          1e-9,
          1e6,
          {{kTuned, "0.01, 0.1, 1, 10 or 100, by inner accuracy"}},
          {0.01, 0.1, 1, 10, 100}};
}

}  // namespace eegsweep::host
