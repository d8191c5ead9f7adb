#pragma once

#include "datasets/recording.hpp"

namespace eegsweep::datasets {

/// EDF (Kemp et al. 1992) and EDF+ (Kemp & Olivan 2003). Annotations become events, and the gaps of
/// a discontinuous file part its segments.
Recording open_edf(const std::filesystem::path& path);

}  // namespace eegsweep::datasets
