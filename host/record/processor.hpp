#pragma once

#include <istream>
#include <string>

namespace eegsweep::host {

/// The name of the processor that a text in the form of /proc/cpuinfo describes, or "unknown".
std::string processor_named_in(std::istream& cpuinfo);

/// That of this machine.
std::string processor_name();

}  // namespace eegsweep::host
