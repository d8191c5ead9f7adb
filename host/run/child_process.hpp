#pragma once

#include <cstdint>
#include <functional>

namespace eegsweep::host {

struct ChildEnd {
  enum class Cause : std::uint8_t { exit, signal, stopped };

  Cause cause = Cause::exit;
  /// The exit status, or the signal's number.
  int code = 0;

  bool succeeded() const { return cause == Cause::exit && code == 0; }
};

/// Runs `work` in a copy of this process, which exits with the status that it returns, and which dies with
/// this one. It is killed once `must_stop`, if given, says so. The caller must not have started any thread,
/// nor used a GPU.
ChildEnd run_in_child(const std::function<int()>& work, const std::function<bool()>& must_stop = {});

}  // namespace eegsweep::host
