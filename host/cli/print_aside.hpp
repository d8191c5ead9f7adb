#pragma once

#include <csignal>
#include <cstdio>
#include <string>

namespace eegsweep::host {

/// Prints on the standard error stream, after what waits on the standard output. A pipe that no one reads any
/// more does not end the work.
inline void print_aside(const std::string& text) {
  const auto handler = std::signal(SIGPIPE, SIG_IGN);
  std::fflush(stdout);
  std::fputs(text.c_str(), stderr);
  std::signal(SIGPIPE, handler);
}

}  // namespace eegsweep::host
