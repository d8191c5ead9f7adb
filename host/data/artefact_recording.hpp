#pragma once

#include "host/data/recordings.hpp"

namespace eegsweep::host {

/// Opens and screens a recording that a method learns artefacts from. In `pattern`, which is relative to the
/// sweep file, {} stands for the subject.
Source open_artefact_recording(const DataSpec& data, std::string pattern, const std::string& subject);

}  // namespace eegsweep::host
